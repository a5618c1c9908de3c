#include "engines/fibers/subjects/program_subject.hpp"

namespace jostle {
namespace {

/// A body answers nothing, so a round that finishes has passed.
class BodyJudge final : public CallJudge {
 public:
  BodyJudge(const Subject& subject, const CallLog& calls) : assembler_(subject), calls_(calls) {}

  Counted count(const Plan& /*plan*/, std::uint64_t /*round*/) override {
    return ++rounds_, Counted();
  }
  void report(Result& result, Instant /*deadline*/) override {
    result.engines["fibers"] += {rounds_, 0, rounds_};
    result.calls += rounds_;
  }
  void load(const Plan& plan) override { calls_.assemble(assembler_, plan, history_); }
  History& history() override { return history_; }

 private:
  Assembler assembler_;
  const CallLog& calls_;
  History history_;
  std::uint64_t rounds_ = 0;
};

}  // namespace

std::unique_ptr<CallJudge> ProgramSubject::make_judge(const Result& /*known*/, Instant /*start*/) {
  return std::make_unique<BodyJudge>(subject_, runner_.simulator.steps.calls);
}

bool ProgramSubject::start_round(const Plan& plan, Strategy& strategy, RoundMode mode) {
  if (std::exchange(has_run_, true)) state_.restore_first();
  begin_cold(plan, strategy, mode);
  // Memory does not hold all the stores of a graph.
  if (mode.model != ModelChoice::exact) runner_.simulator.steps.sites.begin_states();
  return runner_.run_phases(RoundObjects::phases_before(subject_.scenario()));
}

bool ProgramSubject::end_round(const Plan& /*plan*/) {
  Threads& threads = runner_.simulator.threads;
  const auto end_process = [&] {
    // After pthread_exit a process lasts as long as its other threads.
    if (!runner_.has_thread_exited() && runner_.scheduler().has_started_threads_alive())
      runner_.scheduler().begin_exit();
    threads.await_all(no_timeout);
    runner_.scheduler().cancel_exit();
    threads.locals.exit(0);
  };
  return runner_.run_phases(RoundObjects::phases_after(subject_.scenario())) &&
         runner_.run_task(0, end_process);
}

}  // namespace jostle
