// Allocation. cmake/redirects.txt sends the instrumented copy's here. Precompiled code allocates as
// ever, but may free what the copy allocated, so `free` and its kin are caught for everyone.
#include <malloc.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <bit>
#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <new>

#include "engines/common/subject_code.hpp"
#include "intercept/stand_in.hpp"
#include "support/signals.hpp"

namespace jostle {

namespace {

std::size_t page_bytes() { return static_cast<std::size_t>(getpagesize()); }

[[gnu::always_inline]] inline void* allocate_block(std::size_t bytes, std::size_t alignment = 1) {
  Simulator* simulator = this_thread.simulator;
  if (simulator == nullptr && Heap::instance().serves_statics() && gettid() == getpid() &&
      alignment <= page_bytes())
    return Heap::instance().allocate_for_static(bytes, std::bit_ceil(alignment));
  if (simulator == nullptr) return alignment == 1 ? std::malloc(bytes) : memalign(alignment, bytes);
  if (alignment > SIZE_MAX / 2 + 1) return errno = EINVAL, nullptr;
  void* block = simulator->memory.allocate(bytes, std::bit_ceil(alignment), JOSTLE_CALLER);
  if (block == nullptr) errno = ENOMEM;
  return block;
}

void* or_throw(void* block) {
  if (block == nullptr) throw std::bad_alloc();
  return block;
}

std::size_t product_or_most(std::size_t count, std::size_t size) {
  std::size_t bytes = 0;
  return __builtin_mul_overflow(count, size, &bytes) ? PTRDIFF_MAX : bytes;
}

/// False if it is left for the real allocator to free.
[[gnu::always_inline]] inline bool free_if_simulated(void* block) {
  Simulator* simulator = this_thread.simulator;
  if (!Heap::instance().is_own(block)) {
    // The engine's own blocks are nothing to the subject.
    const bool is_engines = is_in_engines_module(JOSTLE_CALLER) && !is_subject_code(JOSTLE_CALLER);
    if (simulator != nullptr && block != nullptr && !is_engines)
      simulator->memory.forget(block, malloc_usable_size(block));
    return false;
  }
  if (simulator != nullptr) simulator->memory.deallocate(block, JOSTLE_CALLER);
  return true;
}

void free_really(void* block) {
  static constinit std::atomic<void*> known{nullptr};
  static constinit std::atomic<bool> is_looking{false};
  // dlsym itself frees its latest error message, which is then lost. Relaxed: these order nothing.
  if (known.load(std::memory_order_relaxed) == nullptr &&
      is_looking.exchange(true, std::memory_order_relaxed))
    return;
  reinterpret_cast<void (*)(void*)>(next_definition("free", known))(block);
}

/// dlsym calls `free`, so what that needs is looked up before any fiber runs.
[[gnu::constructor]] void look_up_allocator() { malloc_usable_size(nullptr); }

[[gnu::always_inline]] inline void free_block(void* block) {
  if (!free_if_simulated(block)) free_really(block);
}

[[gnu::always_inline]] inline void* resize_block(void* old, std::size_t bytes) {
  if (this_thread.simulator == nullptr && !Heap::instance().is_own(old))
    return JOSTLE_REAL(realloc)(old, bytes);
  if (old == nullptr) return allocate_block(bytes);
  void* block = bytes == 0 ? nullptr : allocate_block(bytes);
  if (block == nullptr && bytes != 0) return nullptr;
  if (block != nullptr) {
    const std::size_t kept = std::min(bytes, malloc_usable_size(old));
    report_write(block, kept);
    std::memcpy(block, old, kept);
  }
  free_block(old);
  return block;
}

[[gnu::always_inline]] inline char* duplicate(const char* text, std::size_t most) {
  const std::size_t length = strnlen(text, most);
  report_read(text, std::min(length + 1, most));
  auto* copy = static_cast<char*>(allocate_block(length + 1));
  if (copy == nullptr) return nullptr;
  report_write(copy, length + 1);
  copy[length] = 0;
  return static_cast<char*>(std::memcpy(copy, text, length));
}

void* map_pages(void* hint, std::size_t bytes, int access, int flags, int file, off_t offset) {
  if (this_thread.simulator != nullptr && (flags & MAP_SHARED) != 0 && (access & PROT_WRITE) != 0)
    this_thread.simulator->foreign.note_sharing(ListedFunction::shares_memory);
  prepare_for_library();
  void* pages = mmap(hint, bytes, access, flags, file, offset);
  if (this_thread.simulator != nullptr && pages != MAP_FAILED)
    this_thread.simulator->memory.forget(pages, bytes);
  return pages;
}

}  // namespace

// objcopy wants a name of its own for each symbol. A trailing argument that is not needed, such as
// a size or std::nothrow, is left out.
// NOLINTBEGIN(bugprone-macro-parentheses,readability-inconsistent-declaration-parameter-name)
#define JOSTLE_NEWS(kind)                                                            \
  void* jostle_##kind(std::size_t bytes) { return or_throw(allocate_block(bytes)); } \
  void* jostle_##kind##_nothrow(std::size_t bytes) { return allocate_block(bytes); } \
  void* jostle_##kind##_aligned(std::size_t bytes, std::size_t to) {                 \
    return or_throw(allocate_block(bytes, to));                                      \
  }                                                                                  \
  void* jostle_##kind##_aligned_nothrow(std::size_t bytes, std::size_t to) {         \
    return allocate_block(bytes, to);                                                \
  }

/// Another allocator's operator delete need not call `free`.
#define JOSTLE_DELETE(name, symbol)                                                            \
  void jostle_##name(void* block) { free_block(block); }                                       \
  [[gnu::weak]] void any_##name(void* block, std::size_t a, std::size_t b) asm(symbol);        \
  void any_##name(void* block, std::size_t a, std::size_t b) {                                 \
    static constinit std::atomic<void*> known{nullptr};                                        \
    if (free_if_simulated(block)) return;                                                      \
    const OutsideSubject outside;                                                              \
    const auto next = reinterpret_cast<decltype(&any_##name)>(next_definition(symbol, known)); \
    return next == nullptr ? free_block(block) : next(block, a, b);                            \
  }

#define JOSTLE_DELETES(kind, symbol)                             \
  JOSTLE_DELETE(kind, symbol)                                    \
  JOSTLE_DELETE(kind##_sized, symbol "m")                        \
  JOSTLE_DELETE(kind##_nothrow, symbol "RKSt9nothrow_t")         \
  JOSTLE_DELETE(kind##_aligned, symbol "St11align_val_t")        \
  JOSTLE_DELETE(kind##_sized_aligned, symbol "mSt11align_val_t") \
  JOSTLE_DELETE(kind##_aligned_nothrow, symbol "St11align_val_tRKSt9nothrow_t")

extern "C" {
JOSTLE_NEWS(new)
JOSTLE_NEWS(new_array)
JOSTLE_DELETES(delete, "_ZdlPv")
JOSTLE_DELETES(delete_array, "_ZdaPv")

void* jostle_malloc(std::size_t bytes) { return allocate_block(bytes); }
void* jostle_aligned_alloc(std::size_t to, std::size_t bytes) { return allocate_block(bytes, to); }
void* jostle_memalign(std::size_t to, std::size_t bytes) { return allocate_block(bytes, to); }
void* jostle_valloc(std::size_t bytes) { return allocate_block(bytes, page_bytes()); }
void* jostle_pvalloc(std::size_t bytes) {
  return allocate_block(std::max(bytes, (bytes + page_bytes() - 1) & -page_bytes()), page_bytes());
}
char* jostle_strdup(const char* text) { return duplicate(text, PTRDIFF_MAX); }
char* jostle_strndup(const char* text, std::size_t most) { return duplicate(text, most); }
void jostle_free(void* block) { free_block(block); }
void* jostle_realloc(void* old, std::size_t bytes) { return resize_block(old, bytes); }
void* jostle_reallocarray(void* old, std::size_t count, std::size_t size) {
  return resize_block(old, product_or_most(count, size));
}

int jostle_posix_memalign(void** result, std::size_t alignment, std::size_t bytes) {
  if (alignment % sizeof(void*) != 0 || !std::has_single_bit(alignment)) return EINVAL;
  void* block = allocate_block(bytes, alignment);
  if (block == nullptr) return ENOMEM;
  report_write(result, sizeof block);
  *result = block;
  return 0;
}

void* jostle_calloc(std::size_t count, std::size_t size) {
  if (this_thread.simulator == nullptr && !Heap::instance().serves_statics())
    return std::calloc(count, size);
  void* block = allocate_block(product_or_most(count, size));
  if (block == nullptr) return nullptr;
  report_write(block, count * size);
  return std::memset(block, 0, count * size);
}

void* jostle_mmap(void* hint, std::size_t bytes, int access, int flags, int file, off_t offset) {
  return map_pages(hint, bytes, access, flags, file, offset);
}
void* jostle_mmap64(void* hint, std::size_t bytes, int access, int flags, int file, off_t offset) {
  return map_pages(hint, bytes, access, flags, file, offset);
}
int jostle_munmap(void* pages, std::size_t bytes) {
  if (this_thread.simulator != nullptr) this_thread.simulator->memory.forget(pages, bytes);
  prepare_for_library();
  return munmap(pages, bytes);
}

/// std::pmr's default resource calls this one from within libstdc++.
[[gnu::weak]] void* any_new_aligned(std::size_t bytes, std::size_t to) asm("_ZnwmSt11align_val_t");
void* any_new_aligned(std::size_t bytes, std::size_t to) {
  static constinit std::atomic<void*> known{nullptr};
  const auto next = this_thread.simulator == nullptr
                        ? reinterpret_cast<decltype(&any_new_aligned)>(
                              next_definition("_ZnwmSt11align_val_t", known))
                        : nullptr;
  return next == nullptr ? or_throw(allocate_block(bytes, to)) : next(bytes, to);
}

// Weak, so that a program may bring its own allocator.
[[gnu::weak]] void free(void* block) noexcept { free_block(block); }

// NOLINTNEXTLINE(bugprone-exception-escape): only mapping the heap throws, and its block is here.
[[gnu::weak]] void* realloc(void* old, std::size_t bytes) noexcept {
  if (Heap::instance().is_own(old)) return resize_block(old, bytes);
  free_if_simulated(old);
  return JOSTLE_REAL(realloc)(old, bytes);
}

[[gnu::weak]] std::size_t malloc_usable_size(void* block) noexcept {
  if (Heap::instance().is_own(block)) return Heap::instance().size_of(block);
  return JOSTLE_REAL(malloc_usable_size)(block);
}
}
// NOLINTEND(bugprone-macro-parentheses,readability-inconsistent-declaration-parameter-name)

}  // namespace jostle
