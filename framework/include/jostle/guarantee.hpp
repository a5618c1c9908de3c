#pragma once

#include <cstdint>

namespace jostle {

/// What a scenario can claim of its object.
enum class Guarantee : std::uint8_t {
  linearizable,
  sequentially_consistent,
  quiescently_consistent,
  wait_free,
  lock_free,
  obstruction_free,
  starvation_free,
  deadlock_free,
  /// Linearizable against the weaker model given to `promises`.
  keeps_promise,
  /// Each call can take effect at the step that the object marks.
  linearizes_at_marks,
  /// Under the C++ memory model: no data race; and no wrong result, crash or hang.
  race_free,
  weak_memory_safe,
  /// No crash, no misuse of the heap and no unexpected exception. Every scenario claims it unless
  /// it says otherwise.
  crash_free,
  /// Each block that a round allocates is freed, or still reachable, once the object is destroyed.
  leak_free,
};
using enum Guarantee;

/// For a scenario, `holds` means that no run refuted the guarantee.
enum class Verdict : std::uint8_t { holds, violated, unknown };

}  // namespace jostle
