#pragma once

#include "engines/fibers/runtime/simulator.hpp"
#include "workload/round_objects.hpp"

namespace jostle {

struct MethodSteps {
  std::uint64_t calls = 0;
  std::uint64_t most_steps = 0;
  /// Whether the hooks saw it use an atomic or a lock.
  bool visible = false;
};

/// Has the first fibers do what a plan says: the phases around its calls, and the calls.
class PlanRunner {
 public:
  PlanRunner(const Subject& subject, RoundLimits limits);

  /// Gives the most calls that the plan makes.
  std::size_t begin(const Plan& plan, Strategy& strategy, RoundMode mode);
  // Each of these is false if the round has ended otherwise than it should.
  /// Has one fiber do the task. The only others that run meanwhile are those that the subject
  /// starts.
  template <class Task>
  bool run_task(std::uint32_t thread, const Task& task) {
    task_ = {&task, [](const void* erased) { (*static_cast<const Task*>(erased))(); }};
    scheduler().run_alone(thread);
    task_ = {};
    return scheduler().outcome() == End::finished;
  }
  bool run_phases(std::span<const Phase> phases);
  bool run_calls();

  /// Whether a call of this round has ended by pthread_exit.
  bool has_thread_exited() const { return has_thread_exited_; }
  /// For strategies: threads start no more calls.
  void wind_down();
  /// `watcher` sees the first object just after it is made, and just before it is destroyed.
  void watch_objects(std::function<void(Phase, void*)> watcher) { watcher_ = std::move(watcher); }
  /// Of all rounds.
  const std::vector<MethodSteps>& method_steps() const { return method_steps_; }
  Scheduler& scheduler() { return simulator.steps.scheduler; }

  Simulator simulator;
  RoundObjects objects;

 private:
  /// How far a thread has got in its part of the plan.
  struct Position {
    const Action* first = nullptr;
    const Action* next = nullptr;
    const Action* end = nullptr;
    /// Of a drain.
    std::size_t repeats = 0;
  };
  struct ErasedTask {
    const void* task = nullptr;
    void (*run)(const void*) = nullptr;
  };

  [[noreturn]] void live(std::uint32_t thread);
  template <class Model>
  void make_call(std::uint32_t thread, Model& model);
  void settle(std::size_t thread);
  void open_barriers();

  const Subject& subject_;
  std::vector<Position> positions_;
  std::size_t threads_ = 0;
  std::size_t at_barrier_ = 0;
  ErasedTask task_;
  std::function<void(Phase, void*)> watcher_;
  bool is_starting_ = false;
  bool is_winding_down_ = false;
  bool has_thread_exited_ = false;
  /// All ones, unless the steps of its calls say nothing of the methods.
  std::uint64_t counted_steps_ = 0;
  bool traps_assembly_;
  std::vector<MethodSteps> method_steps_;
};

}  // namespace jostle
