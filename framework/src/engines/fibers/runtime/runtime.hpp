#pragma once

#include "engines/common/options.hpp"
#include "engines/fibers/runtime/faults.hpp"
#include "engines/fibers/runtime/fiber_subject.hpp"

namespace jostle {

inline VirtualTime max_delay_of(const RunOptions& options) {
  return options.max_delay ? static_cast<VirtualTime>(options.max_delay->count() * virtual_second)
                           : no_timeout;
}

/// Runs a plan of the instrumented scenario as one round, on fibers of the calling thread. Its
/// parts then say what happened.
class Runtime {
 public:
  struct Options {
    RoundLimits limits = {};
    OrderTable* orders = nullptr;
    /// Unless it does, a crash ends the process, or is for a debugger to catch.
    bool catches_faults = true;
  };

  Runtime(const Subject& subject, const Options& options);

  /// For one that did not so far. The process of a round needs a timer of its own.
  void catch_faults() { fault_handlers_.emplace(runner_.simulator, subject_->state()); }

  /// Unless the round finishes, its objects are abandoned as they are.
  End run(const Plan& plan, Strategy& strategy, RoundMode mode = {});
  FiberSubject& subject() const { return *subject_; }
  bool is_test() const { return steps_.is_process; }
  PlanRunner& runner() { return runner_; }
  void watch_sites(SiteLog::Watch what) { steps_.sites.watch(what); }

  // Of the latest round.
  const RoundMode& mode() const { return steps_.mode(); }
  bool has_weak_step() const { return steps_.has_weak_step(); }
  End outcome() const { return steps_.scheduler.outcome(); }
  bool has_ended_well() const { return outcome() == End::finished || outcome() == End::exited; }
  /// Of a crash, or why the engine gave up.
  const std::string& cause() const { return steps_.cause(); }
  bool has_destroyed_objects() const { return has_destroyed_; }
  Scheduler& scheduler() const { return steps_.scheduler; }
  const MemoryModel& model() const { return steps_.model(); }
  GraphBuilder& graph_builder() const { return steps_.graph_builder(); }
  const CallLog& calls() const { return steps_.calls; }
  HeapWatch& heap() const { return steps_.heap; }
  const std::optional<Misuse>& misuse() const { return steps_.misuse; }
  Tracer& tracer() const { return steps_.tracer; }
  const std::vector<int>& printed() const { return runner_.simulator.printed; }
  /// If it was traced: where its objects were.
  const RoundObjects::Saved& traced_objects() const { return traced_objects_; }
  /// It has no blocks if nothing leaked. Nothing if that cannot be told.
  std::optional<Leak> scan_for_leak() const;

  // Of all rounds.
  const SiteLog& sites() const { return steps_.sites; }
  const ForeignCalls& foreign() const { return runner_.simulator.foreign; }
  const OrderTable* orders() const { return steps_.orders; }
  const std::vector<MethodSteps>& method_steps() const { return runner_.method_steps(); }
  bool has_started_threads() const { return runner_.simulator.threads.has_started_any(); }
  /// Whether calls were made, and no atomic or lock was seen in any.
  bool is_blind() const;
  const std::uint64_t& rounds() const { return rounds_; }
  /// Their steps, and a few for each round.
  const std::uint64_t& work() const { return subject_->work; }
  /// Whether a prefix is paid for once, and not in each round.
  bool keeps_warm_starts() const { return subject_->state().can_be_restored(); }
  /// Whether the process had better end: leaked and abandoned objects take much memory, or the
  /// clock has run on for years.
  bool needs_new_process() const;

 private:
  void keep_roots_at_exit();

  PlanRunner runner_;
  Steps& steps_ = runner_.simulator.steps;
  std::unique_ptr<FiberSubject> subject_;
  std::optional<FaultHandlers> fault_handlers_;
  std::size_t objects_;
  RoundObjects::Saved traced_objects_;
  /// What the threads still held when the round exited.
  std::vector<const void*> roots_at_exit_;
  bool has_destroyed_ = false;
  bool is_memory_high_ = false;
  std::uint64_t rounds_ = 0;
  std::uint64_t next_look_at_memory_ = 0;
};

}  // namespace jostle
