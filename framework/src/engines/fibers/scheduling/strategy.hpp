#pragma once

#include <cstdint>

#include "support/random.hpp"

// What the scheduler asks a strategy: who runs next, and each other choice.
namespace jostle {

class Scheduler;

/// A thread takes this many steps, unless it blocks, spins or finishes first.
struct Turn {
  std::uint32_t thread = 0;
  std::uint32_t steps = 1;
  bool operator==(const Turn&) const = default;
};

inline constexpr std::uint32_t until_it_stops = UINT32_MAX;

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

/// Turns of every length up to 1,024, so that a thread which needs to be left alone gets its
/// chance.
inline std::uint32_t random_turn_length(Random& random) { return 1U << random.below(11); }

class Strategy {
 public:
  struct Traits {
    /// It may hold threads back for as long as it likes. Others give way to a fair schedule when a
    /// round drags on.
    bool may_be_unfair = false;
    /// It makes calls as long as it can, and leaves the making and destroying of objects alone.
    bool is_adversary = false;
    /// It stops the threads that it can prove to spin, and wants no others held back.
    bool ends_spins = false;
    /// It is fair by itself however long the round is, and keeps its own record.
    bool lasts = false;
    /// A loop that waits again after each would never end.
    std::uint32_t most_rare_events = 3;
  };

  Strategy() = default;
  explicit Strategy(Traits traits) : traits_(traits) {}
  Strategy(const Strategy&) = delete;
  Strategy& operator=(const Strategy&) = delete;
  virtual ~Strategy() = default;

  /// Names a thread that can run. Some thread is eligible. A turn of no steps has it asked again.
  virtual Turn next(Scheduler& scheduler) = 0;
  virtual std::uint32_t choose(Choice /*choice*/, std::uint32_t /*options*/) { return 0; }
  /// No thread could run, and so the time that this one waited for has passed.
  virtual void note_timeout(std::uint32_t /*thread*/) {}
  /// All threads sleep, with no timeout. It may let one go on that it has suspended itself.
  virtual void end_stall() {}
  const Traits& traits() const { return traits_; }

 private:
  Traits traits_{};
};

}  // namespace jostle
