// cmake/redirects.txt sends the instrumented copy's allocations here.
#include <malloc.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <new>

#include "fibers/runtime.hpp"
#include "hooks/this_thread.hpp"

namespace jostle {
namespace {

void* hooked_allocate(std::size_t bytes, std::size_t alignment = 1) {
  if (Runtime* runtime = this_thread.runtime) return runtime->allocate(bytes, alignment);
  return alignment == 1 ? std::malloc(bytes) : memalign(alignment, bytes);
}

void* or_throw(void* block) {
  if (block == nullptr) throw std::bad_alloc();
  return block;
}

[[gnu::always_inline]] inline void hooked_free(void* block) {
  Runtime* runtime = this_thread.runtime;
  if (runtime == nullptr || block == nullptr) return std::free(block);
  runtime->release(block, __builtin_return_address(0));
}

}  // namespace

// objcopy wants a name of its own for each symbol. A trailing argument that is not needed, such as
// a size or std::nothrow, is left out.
// NOLINTBEGIN(bugprone-macro-parentheses)
#define JOSTLE_NEWS(kind)                                                             \
  void* jostle_##kind(std::size_t bytes) { return or_throw(hooked_allocate(bytes)); } \
  void* jostle_##kind##_nothrow(std::size_t bytes) { return hooked_allocate(bytes); } \
  void* jostle_##kind##_aligned(std::size_t bytes, std::size_t to) {                  \
    return or_throw(hooked_allocate(bytes, to));                                      \
  }                                                                                   \
  void* jostle_##kind##_aligned_nothrow(std::size_t bytes, std::size_t to) {          \
    return hooked_allocate(bytes, to);                                                \
  }

// NOLINTEND(bugprone-macro-parentheses)

#define JOSTLE_DELETES(kind)                                        \
  void jostle_##kind(void* block) { hooked_free(block); }           \
  void jostle_##kind##_sized(void* block) { hooked_free(block); }   \
  void jostle_##kind##_aligned(void* block) { hooked_free(block); } \
  void jostle_##kind##_sized_aligned(void* block) { hooked_free(block); }

extern "C" {
JOSTLE_NEWS(new)
JOSTLE_NEWS(new_array)
JOSTLE_DELETES(delete)
JOSTLE_DELETES(delete_array)

void* jostle_malloc(std::size_t bytes) { return hooked_allocate(bytes); }
void* jostle_aligned_alloc(std::size_t alignment, std::size_t bytes) {
  return hooked_allocate(bytes, alignment);
}
void jostle_free(void* block) { hooked_free(block); }

int jostle_posix_memalign(void** block, std::size_t alignment, std::size_t bytes) {
  *block = hooked_allocate(bytes, alignment);
  return *block == nullptr ? ENOMEM : 0;
}

void* jostle_calloc(std::size_t count, std::size_t size) {
  std::size_t bytes = 0;
  void* block = __builtin_mul_overflow(count, size, &bytes) ? nullptr : hooked_allocate(bytes);
  return block == nullptr ? nullptr : std::memset(block, 0, bytes);
}

void* jostle_realloc(void* old, std::size_t bytes) {
  void* block = hooked_allocate(bytes);
  if (block == nullptr || old == nullptr) return block;
  std::memcpy(block, old, std::min(bytes, malloc_usable_size(old)));
  hooked_free(old);
  return block;
}
}

}  // namespace jostle
