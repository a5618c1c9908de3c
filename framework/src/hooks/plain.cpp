// The entry points that -fsanitize=thread calls before plain accesses, and a few that are Jostle's.
#include <cxxabi.h>

#include <cstddef>
#include <cstdlib>

#include "fibers/runtime.hpp"
#include "hooks/this_thread.hpp"

namespace jostle {
namespace {

[[gnu::always_inline]] inline void hooked_access(const void* address, std::size_t size,
                                                 bool writes) {
  if (Runtime* runtime = this_thread.runtime)
    runtime->plain(address, size, writes, __builtin_return_address(0));
}

void end_quiet() {
  if (this_thread.runtime != nullptr) --this_thread.runtime->scheduler().self().quiet;
}

}  // namespace

// NOLINTBEGIN(bugprone-reserved-identifier)
#define JOSTLE_ACCESSES(kind, n)                                         \
  void __tsan_##kind##read##n(void* at) { hooked_access(at, n, false); } \
  void __tsan_##kind##write##n(void* at) { hooked_access(at, n, true); }

#define JOSTLE_ACCESSES_OF_SIZE(n) JOSTLE_ACCESSES(, n) JOSTLE_ACCESSES(unaligned_, n)

extern "C" {
JOSTLE_ACCESSES_OF_SIZE(1)
JOSTLE_ACCESSES_OF_SIZE(2)
JOSTLE_ACCESSES_OF_SIZE(4)
JOSTLE_ACCESSES_OF_SIZE(8)
JOSTLE_ACCESSES_OF_SIZE(16)

void __tsan_read_range(void* at, std::size_t size) { hooked_access(at, size, false); }
void __tsan_write_range(void* at, std::size_t size) { hooked_access(at, size, true); }
void __tsan_vptr_read(void** at) { hooked_access(at, sizeof *at, false); }
void __tsan_vptr_update(void** at, void* table) { hooked_access(at, sizeof *at, *at != table); }

void __tsan_init() {}
void __tsan_func_entry(void* /*caller*/) {}
void __tsan_func_exit() {}

void jostle_mark(const char* label) {
  if (Runtime* runtime = this_thread.runtime) runtime->mark(label, __builtin_return_address(0));
}

// cmake/redirects.txt sends the instrumented copy here when it exits, or initializes a static.
void jostle_exit(int status) {
  if (Runtime* runtime = this_thread.runtime)
    runtime->fail(End::crashed, "a call of exit", __builtin_return_address(0));
  std::exit(status);
}

int jostle_guard_acquire(abi::__guard* guard) {
  const int initializes = abi::__cxa_guard_acquire(guard);
  if (initializes != 0 && this_thread.runtime != nullptr)
    ++this_thread.runtime->scheduler().self().quiet;
  return initializes;
}

void jostle_guard_release(abi::__guard* guard) {
  abi::__cxa_guard_release(guard);
  end_quiet();
}

void jostle_guard_abort(abi::__guard* guard) {
  abi::__cxa_guard_abort(guard);
  end_quiet();
}
}
// NOLINTEND(bugprone-reserved-identifier)

}  // namespace jostle
