#pragma once

#include "engines/fibers/subjects/program_subject.hpp"

namespace jostle {

/// A whole executable, from before its static constructors to the end of `exit`. It can have only
/// one round in a process. Until it starts a thread, its steps do not count.
class TestSubject final : public ProgramSubject {
 public:
  TestSubject(const Subject& subject, PlanRunner& runner) : ProgramSubject(subject, runner) {
    runner.simulator.steps.is_process = true;
    runner.simulator.steps.heap.watch_only_the_heap();
  }

  bool start_round(const Plan& plan, Strategy& strategy, RoundMode mode) override {
    begin_cold(plan, strategy, mode);
    Steps& steps = runner_.simulator.steps;
    steps.stop_races();
    const Heap::LiveTest heap = Heap::instance().live_test();
    steps.model().expect_long_round(heap.data, heap.capacity);
    if (mode.model != ModelChoice::exact) steps.sites.begin_states();
    return runner_.run_task(0, [&] {
      steps.enter(0);
      subject_.scenario().operations[0].call(nullptr, {}, 0, 0);
    });
  }
  void abandon() override {}
};

}  // namespace jostle
