#pragma once

#include <array>
#include <cstdint>

#include "engines/common/unwinding.hpp"
#include "engines/fibers/scheduling/step_kind.hpp"

namespace jostle {

/// What a step did, for a trace. It holds no pointer that its reader must follow.
struct Step {
  StepKind kind = StepKind::load;
  /// A std::memory_order.
  std::uint8_t order = 0;
  std::uint8_t size = 0;
  /// A load that missed a later store, a store that goes before an earlier one, or a weak CAS that
  /// failed for no reason.
  bool needs_cpp_model = false;
  /// A plain access at which another thread could have been run.
  bool is_step = false;
  std::uint32_t thread = 0;
  /// Which of its thread's calls it belongs to.
  std::uint32_t call = 0;
  /// Of a stale load: who made the latest store.
  std::uint32_t writer = 0;
  /// Just before it, by the tracer's focus.
  std::uint64_t steps_left_out = 0;
  std::uintptr_t address = 0;
  /// What was read, or stored. Of a call of precompiled code: the function.
  std::uint64_t value = 0;
  /// What an update wrote, a failed CAS expected, or a stale load missed.
  std::uint64_t other = 0;
  /// Of a call on the descriptor `value`, or a sleep in one. `writer` is then its error number.
  const char* function = nullptr;
  CallStack stack = {};
};

}  // namespace jostle
