#pragma once

#include <functional>
#include <map>

#include "engines/common/message_buffer.hpp"
#include "engines/fibers/processes/round_setting.hpp"
#include "engines/fibers/processes/windowed.hpp"
#include "support/packet.hpp"

namespace jostle {

/// What a round in a process of its own has shown. A `moment` is what `Tracer::next_step` gave, and
/// a `step` how many had been taken when the fault was noticed.
struct RoundReport {
  struct SeenRace {
    std::uintptr_t earlier_pc;
    std::uintptr_t later_pc;
    std::uint32_t earlier_moment;
    std::uint32_t later_moment;
    std::uint64_t step;
  };
  struct Facts {
    /// `exited` counts as `finished`.
    End end = End::cut_short;
    std::uint64_t steps = 0;
    bool has_started_threads = false;
    /// A misuse, or else a crash, a failed check or a hang.
    std::optional<Kind> trouble = {};
    std::uint64_t trouble_step = 0;
    bool has_failed_check = false;
    bool has_weak_step = false;
    bool has_misuse = false;
    const void* misused_block = nullptr;
    std::array<std::uint32_t, 2> misuse_moments{};
    std::optional<bool> has_leaked = {};
    /// It took a new pair of conflicting steps, or came to a new state.
    bool is_novel = false;
  };

  Facts facts;
  std::vector<SeenRace> races;
  /// For each thread that sleeps at the end, the step at which it began to.
  std::vector<std::uint64_t> sleeps;
  /// Of a crash, or why the engine gave up.
  std::string cause;
  std::vector<int> printed;
  /// Its process died, and said nothing.
  bool is_lost = false;
  /// With the turns and choices that it had.
  Schedule schedule;
  pid_t process = 0;
  Seconds time{0};

  void carry(Packet& packet) { packet.carry(facts, races, sleeps, cause, printed); }
};

/// Runs each round in a process of its own, forked from one in which the subject has never run.
class ForkedRounds {
 public:
  struct Play {
    Windowed::Window window = {};
    /// It is cut short after this long.
    Seconds limit = Seconds::max();
    /// Makes the report's steps exact.
    bool is_stepwise = false;
    /// Has the round traced. The trace ends with the last stretch.
    const Tracer::Focus* focus = nullptr;
    /// Runs after the round in its process, and then in this one, for what a strategy has learned.
    std::function<void(Packet&)> carry = {};
    /// Runs after the round in its process. What it adds is given by `told`.
    std::function<void(Result&)> tell = {};
    /// Is asked after each new race, in the round's process, whether to cut the round short there.
    std::function<bool(const RoundReport&)> has_enough_races = {};
  };

  /// The runtime must have run no round, and must not catch faults.
  ForkedRounds(const Subject& subject, Runtime& runtime, RoundSetting& setting)
      : subject_(subject), runtime_(runtime), setting_(setting) {}

  RoundReport run(const Schedule& schedule, const Play& play);
  /// Of the latest round.
  Result told() const { return messages_.result().value_or(Result()); }
  /// Runs it in this process, for a debugger, and raises SIGTRAP at that step.
  void run_here(const Schedule& schedule, std::optional<std::uint64_t> stop);

  /// A schedule of the subject's one plan.
  Schedule plain_schedule() const;
  const Subject& subject() const { return subject_; }
  Runtime& runtime() const { return runtime_; }
  RoundSetting& setting() const { return setting_; }

 private:
  [[noreturn]] void run_in_child(const Schedule& schedule, const Play& play);
  RoundReport run_once(const Schedule& schedule, const Play& play);

  const Subject& subject_;
  Runtime& runtime_;
  RoundSetting& setting_;
  MessageBuffer messages_;
  Shared<Windowed::Record> record_;
};

}  // namespace jostle
