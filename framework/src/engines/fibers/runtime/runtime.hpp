#pragma once

#include <span>
#include <string>
#include <vector>

#include "engines/fibers/runtime/simulator.hpp"
#include "workload/round_objects.hpp"

// Runs one round on fibers.
namespace jostle {

struct MethodSteps {
  std::uint64_t calls = 0;
  std::uint64_t most_steps = 0;
  /// Whether the hooks saw it use an atomic or a lock.
  bool visible = false;
};

/// Runs a plan of the instrumented scenario as one round, on fibers of the calling thread. Its
/// parts then say what happened.
class Runtime {
 public:
  Runtime(const Subject& subject, Scheduler::Limits limits);

  /// Unless the round finishes, its objects are abandoned as they are.
  End run(const Plan& plan, Strategy& strategy, RunMode mode = {});
  /// Whether the threads keep anything of the subject's from round to round.
  bool threads_have_state() const;
  /// As if the threads had ended and new ones begun.
  void renew_threads();

  // Of the latest round.
  Scheduler& scheduler() { return scheduler_; }
  CallLog& calls() { return calls_; }
  const CallLog& calls() const { return calls_; }
  Tracer& tracer() { return tracer_; }
  const Tracer& tracer() const { return tracer_; }
  FiberSimulator& simulator() { return simulator_; }
  const FiberSimulator& simulator() const { return simulator_; }

  // Of all rounds.
  const std::vector<MethodSteps>& method_steps() const { return method_steps_; }
  /// Whether calls were made, and no atomic or lock was seen in any.
  bool is_blind() const;
  const std::uint64_t& rounds() const { return rounds_; }
  /// Their steps, and a few for each round.
  const std::uint64_t& work() const { return work_; }
  std::uint64_t abandoned_rounds() const { return abandoned_; }
  /// Whether leaked and abandoned objects take so much memory that the process had better end.
  bool has_leaked_enough() const;

  // For strategies.
  /// Threads start no more calls.
  void wind_down();
  /// `watcher` sees the first object just after it is made, and just before it is destroyed.
  void watch_objects(std::function<void(Phase, void*)> watcher) { watcher_ = std::move(watcher); }

 private:
  /// How far a thread has got in its part of the plan.
  struct Position {
    std::span<const Action> actions;
    std::uint32_t action = 0;
    std::uint32_t repeats = 0;
  };

  [[noreturn]] void live(std::size_t thread);
  bool run_phases(std::span<const Phase> phases);
  void make_call(std::size_t thread);
  void settle(std::size_t thread);
  void open_barriers();
  void order_all_threads();

  const Subject& subject_;
  Contexts contexts_;
  Scheduler scheduler_;
  CallLog calls_;
  Tracer tracer_{scheduler_};
  FiberSimulator simulator_;
  RoundObjects objects_;
  std::vector<Position> positions_;
  std::optional<Phase> phase_;
  std::function<void(Phase, void*)> watcher_;
  bool starting_ = false;
  bool winding_down_ = false;
  bool counts_steps_ = false;
  bool traps_assembly_;
  bool has_thread_locals_ = subject_may_have_thread_locals();
  bool unclean_ = false;
  bool is_memory_high_ = false;
  std::uint64_t rounds_ = 0;
  std::uint64_t work_ = 0;
  std::uint64_t abandoned_ = 0;
  std::uint64_t left_asleep_ = 0;
  std::vector<MethodSteps> method_steps_;
};

}  // namespace jostle
