#pragma once

#include "engines/fibers/runtime/fiber_subject.hpp"

namespace jostle {

/// A body that starts its own threads. Each round is like a process: it finds the statics as they
/// were, may call `exit`, and does not wait for ever for its other threads.
class ProgramSubject : public FiberSubject {
 public:
  ProgramSubject(const Subject& subject, PlanRunner& runner) : FiberSubject(subject, runner) {
    runner.simulator.may_exit = true;
    runner.scheduler().count_changes_as_progress();
  }

  const budget::Tuning& tuning() const override { return budget::for_programs; }
  const char* name_of_calls() const override { return "the body"; }
  std::unique_ptr<CallJudge> make_judge(const Result& known, Instant start) override;
  bool start_round(const Plan& plan, Strategy& strategy, RoundMode mode) override;
  bool end_round(const Plan& plan) override;
  /// Every round does.
  void start_afresh() override {}

 private:
  bool has_run_ = false;
};

}  // namespace jostle
