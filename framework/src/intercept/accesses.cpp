// The entry points that -fsanitize=thread calls before plain accesses.
#include "intercept/accesses.hpp"

namespace jostle {
namespace {

[[gnu::always_inline]] inline void report_volatile(const void* address, std::size_t size,
                                                   bool writes) {
  if (Simulator* simulator = this_thread.simulator)
    simulator->access_volatile(address, size, writes, JOSTLE_CALLER);
}

}  // namespace

// NOLINTBEGIN(bugprone-reserved-identifier)
#define JOSTLE_ACCESSES(kind, n)                                                    \
  void __tsan_##kind##read##n(void* at) { report_read(at, n); }                     \
  void __tsan_##kind##write##n(void* at) { report_write(at, n); }                   \
  void __tsan_##kind##read_write##n(void* at) { report_write(at, n); }              \
  void __tsan_##kind##volatile_read##n(void* at) { report_volatile(at, n, false); } \
  void __tsan_##kind##volatile_write##n(void* at) { report_volatile(at, n, true); }

#define JOSTLE_ACCESSES_OF_SIZE(n)                           \
  JOSTLE_ACCESSES(, n)                                       \
  JOSTLE_ACCESSES(unaligned_, n)                             \
  void __tsan_read##n##_pc(void* at) { report_read(at, n); } \
  void __tsan_write##n##_pc(void* at) { report_write(at, n); }

extern "C" {
JOSTLE_ACCESSES_OF_SIZE(1)
JOSTLE_ACCESSES_OF_SIZE(2)
JOSTLE_ACCESSES_OF_SIZE(4)
JOSTLE_ACCESSES_OF_SIZE(8)
JOSTLE_ACCESSES_OF_SIZE(16)

void __tsan_read_range(void* at, std::size_t size) { report_read(at, size); }
void __tsan_write_range(void* at, std::size_t size) { report_write(at, size); }
void __tsan_read_range_pc(void* at, std::size_t size) { report_read(at, size); }
void __tsan_write_range_pc(void* at, std::size_t size) { report_write(at, size); }
void __tsan_vptr_read(void** at) { report_read(at, sizeof *at); }
void __tsan_vptr_update(void** at, void* table) {
  if (*at == table) return report_read(at, sizeof *at);
  report_write(at, sizeof *at);
}

void __tsan_init() {}
void __tsan_func_entry(void* /*caller*/) {}
void __tsan_func_exit() {}

void jostle_mark(const char* label) {
  if (Simulator* simulator = this_thread.simulator) simulator->mark(label, JOSTLE_CALLER);
}
}
// NOLINTEND(bugprone-reserved-identifier)

}  // namespace jostle
