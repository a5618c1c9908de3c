#pragma once

#include <cstdint>

// What the scheduler asks a strategy: who runs next, and each other choice.
namespace jostle {

class Scheduler;

/// A thread takes this many steps, unless it blocks, spins or finishes first.
struct Turn {
  std::uint32_t thread = 0;
  std::uint32_t steps = 1;
  bool operator==(const Turn&) const = default;
};

/// Choices other than who runs. Option 0 is always the ordinary one.
enum class Choice : std::uint8_t {
  waiter,
  store_to_read,
  spurious_failure,
  /// Whether a sleeper wakes by itself, by its timeout or for no reason, when it next gets a turn.
  early_wakeup,
  /// Whether a thread is held up for long, just after it was woken or before it reads the clock.
  delay,
  /// The answer to jostle::choose.
  of_program,
};

class Strategy {
 public:
  Strategy() = default;
  Strategy(const Strategy&) = delete;
  Strategy& operator=(const Strategy&) = delete;
  virtual ~Strategy() = default;

  /// Names a thread that can run. Some thread is eligible. A turn of no steps has it asked again.
  virtual Turn next(Scheduler& scheduler) = 0;
  virtual std::uint32_t choose(Choice /*choice*/, std::uint32_t /*options*/) { return 0; }
  /// Whether it may hold threads back for as long as it likes. Others give way to a fair schedule
  /// when a round drags on.
  virtual bool may_be_unfair() const { return is_adversary(); }
  virtual bool is_adversary() const { return false; }
};

}  // namespace jostle
