#pragma once

#include "engines/common/real_functions.hpp"
#include "engines/fibers/primitives/clock.hpp"
#include "engines/fibers/runtime/simulator.hpp"

// The other files of this folder catch what the subject does. On a fiber they pass it to a
// primitive. What is here must be used in the very function that the subject called.

#define JOSTLE_CALLER __builtin_return_address(0)
#define JOSTLE_OFF_FIBERS(function, ...) \
  if (this_thread.simulator == nullptr) return JOSTLE_REAL(function)(__VA_ARGS__)

namespace jostle {

/// The primitive for an object of the subject's.
template <class Primitive, class... Object>
[[gnu::always_inline]] inline Primitive simulated(Object... object) {
  return Primitive(this_thread.simulator->steps, object..., JOSTLE_CALLER);
}

template <StepKind Kind>
[[gnu::always_inline]] inline void report(const void* address, std::size_t bytes, const void* pc) {
  if (Simulator* simulator = this_thread.simulator; simulator != nullptr && bytes > 0)
    simulator->memory.access<Kind>(simulator->steps, address, bytes, pc);
}

[[gnu::always_inline]] inline void report_read(const void* address, std::size_t bytes) {
  report<StepKind::plain_read>(address, bytes, JOSTLE_CALLER);
}

[[gnu::always_inline]] inline void report_write(const void* address, std::size_t bytes) {
  report<StepKind::plain_write>(address, bytes, JOSTLE_CALLER);
}

/// Comes before a real function that may set errno.
inline void prepare_for_library() {
  Simulator* simulator = this_thread.simulator;
  if (simulator == nullptr) return;
  simulator->steps.scheduler.contexts().prepare_for_library();
  simulator->steps.scheduler.note_effect();
}

/// For 0 or an error number.
inline int as_errno(int error) {
  return error == 0 ? 0 : (prepare_for_library(), fail_with(error));
}

}  // namespace jostle
