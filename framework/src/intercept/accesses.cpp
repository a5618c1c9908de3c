// The entry points that -fsanitize=thread calls before plain accesses.
#include "intercept/stand_in.hpp"

#include <cstring>
#include "engines/fibers/runtime/assembly_traps.hpp"
#include "intercept/interception.hpp"

namespace jostle {
namespace {

[[gnu::noinline]] void report_volatile(const PlainAccess& access) {
  Simulator* simulator = this_thread.simulator;
  if (simulator == nullptr) return;
  if (!subject_has_synchronizing_assembly()) return simulator->memory.access_volatile(access);
  simulator->foreign.take_step({nullptr, access.pc, StepKind::plain_read});
  simulator->steps.touch(access.address, access.bytes, access.kind, access.pc);
}

}  // namespace

// NOLINTBEGIN(bugprone-reserved-identifier)
#define JOSTLE_ACCESSES(kind, n)                                       \
  void __tsan_##kind##read##n(void* at) { report_read(at, n); }        \
  void __tsan_##kind##write##n(void* at) { report_write(at, n); }      \
  void __tsan_##kind##read_write##n(void* at) { report_write(at, n); } \
  void __tsan_##kind##volatile_read##n(void* at) {                     \
    report_volatile({StepKind::plain_read, at, n, JOSTLE_CALLER});     \
  }                                                                    \
  void __tsan_##kind##volatile_write##n(void* at) {                    \
    report_volatile({StepKind::plain_write, at, n, JOSTLE_CALLER});    \
  }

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

/// The engine of tests has one of its own.
[[gnu::weak]] void __tsan_init() { InterceptionProbe::has_hooks = true; }
void __tsan_func_entry(void* /*caller*/) {}
void __tsan_func_exit() {}

void jostle_mark(const char* label) {
  Simulator* simulator = this_thread.simulator;
  if (simulator == nullptr) return;
  Steps& steps = simulator->steps;
  // Most labels are empty, and need no call to be compared.
  const char* wanted = simulator->mark_label.c_str();
  if (!steps.scheduler.is_in_planned_call() || *label != *wanted ||
      (*label != 0 && std::strcmp(label, wanted) != 0))
    return;
  // No thread has run since this one's last step, so now is as good as then.
  steps.calls.mark(steps.thread(), steps.with_model([](auto& model) { return model.stamp(); }));
  steps.trace(StepKind::mark, nullptr, JOSTLE_CALLER);
}
}
// NOLINTEND(bugprone-reserved-identifier)

}  // namespace jostle
