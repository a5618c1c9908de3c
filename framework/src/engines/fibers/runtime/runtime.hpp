#pragma once

#include <span>
#include <string>
#include <vector>

#include "engines/fibers/runtime/subject_state.hpp"
#include "workload/prefix_state.hpp"

// Runs one round on fibers. warm_start.cpp has the part that runs its prefix.
namespace jostle {

struct MethodSteps {
  std::uint64_t calls = 0;
  std::uint64_t most_steps = 0;
  /// Whether the hooks saw it use an atomic or a lock.
  bool visible = false;
  /// A return address in the outermost of its functions, once it has taken a step.
  const void* entry = nullptr;
};

/// What the calls of a prefix did.
struct PrefixLog {
  /// For each call that finished, what SiteLog::end_call gave.
  std::vector<std::uint64_t> behaviours;
  /// The calls that a sequential object would have answered otherwise.
  std::vector<std::uint32_t> anomalies;
};

/// Runs a plan of the instrumented scenario as one round, on fibers of the calling thread. Its
/// parts then say what happened.
class Runtime {
 public:
  Runtime(const Subject& subject, Scheduler::Limits limits);

  /// Unless the round finishes, its objects are abandoned as they are.
  End run(const Plan& plan, Strategy& strategy, RunMode mode = {});
  /// Runs only the prefix, for at most so many steps, and until it goes wrong for good.
  PrefixLog scout(const Plan& plan, std::uint64_t most_steps);
  /// As far as it can, as if the process had just begun. At least the threads are new ones.
  void start_afresh();

  // Of the latest round.
  /// Gives the capacity to judge the history by, which lacks some elements after a warm start.
  std::size_t assemble(const Plan& plan, History& history);
  bool has_destroyed_objects() const { return has_destroyed_; }
  Scheduler& scheduler() { return scheduler_; }
  const Scheduler& scheduler() const { return scheduler_; }
  const CallLog& calls() const { return calls_; }
  /// If it was traced: where its objects were.
  const RoundObjects::Saved& traced_objects() const { return traced_objects_; }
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
  /// Whether an abandoned round may have left the subject's statics half changed.
  bool may_be_damaged() const { return may_be_damaged_; }
  /// Whether a prefix is paid for once, and not in each round.
  bool keeps_warm_starts() const { return state_.can_be_restored(); }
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

  void begin(const Plan& plan, Strategy& strategy, RunMode mode, std::size_t calls);
  bool renew_threads();
  void finish();
  void abandon();
  [[noreturn]] void live(std::size_t thread);
  /// Has one fiber do the task. The only others that run meanwhile are those that the subject
  /// starts.
  bool run_task(std::uint32_t thread, const std::function<void()>& task);
  bool run_phases(std::span<const Phase> phases);
  void make_call(std::size_t thread);
  void settle(std::size_t thread);
  void open_barriers();

  bool warm_up(const Plan& plan, PrefixLog* log, std::uint64_t most_steps);
  void make_prefix_calls(const Prefix& prefix, PrefixLog* log, std::uint64_t& steps_left);
  void leave_warm_start();

  const Subject& subject_;
  Contexts contexts_;
  Scheduler scheduler_;
  CallLog calls_;
  Tracer tracer_{scheduler_};
  FiberSimulator simulator_;
  RoundObjects objects_;
  RoundObjects::Saved traced_objects_;
  SubjectState state_{simulator_, objects_};
  std::vector<Position> positions_;
  const std::function<void()>* task_ = nullptr;
  std::function<void(Phase, void*)> watcher_;
  bool starting_ = false;
  bool winding_down_ = false;
  bool counts_steps_ = false;
  bool has_destroyed_ = false;
  bool traps_assembly_;

  PrefixCalls prefix_calls_{subject_};
  PrefixState prefix_state_{subject_};
  /// What the saved warm start was made from; its threads have no actions.
  Plan warm_plan_;
  std::uint32_t prefix_position_ = 0;
  VirtualTime warm_time_ = 0;

  /// A round was abandoned, and the subject has not been restored since.
  bool needs_restoring_ = false;
  bool needs_new_threads_ = false;
  bool may_be_damaged_ = false;
  bool is_memory_high_ = false;
  /// So many may have thread-locals that point into the heap.
  std::size_t most_fibers_ = 0;
  std::uint64_t rounds_ = 0;
  std::uint64_t work_ = 0;
  std::uint64_t abandoned_ = 0;
  std::vector<MethodSteps> method_steps_;
};

}  // namespace jostle
