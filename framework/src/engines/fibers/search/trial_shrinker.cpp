#include "engines/fibers/progress/trial_runner.hpp"
#include "engines/fibers/search/shrinker.hpp"
#include "result/kind.hpp"

namespace jostle {

void shrink_trial(Schedule best, const Subject& subject, Runtime& runtime, Allowance allowance,
                  const Improved& improved) {
  TrialRunner runner(subject, runtime);
  const auto attempt = [&](const Trial& trial) {
    std::optional<Stall> stall = allowance.is_spent() ? std::nullopt : runner.screen(trial);
    if (!stall || stall->refutes != best.kind ||
        !runner.confirm(trial, *stall, TrialRunner::Look::brief))
      return false;
    best.trial = trial;
    improved(best);
    return true;
  };
  const auto lower = [&](const auto& field, std::uint32_t least) {
    Trial trial = *best.trial;
    for (std::uint32_t most = std::exchange(field(trial), least);
         field(trial) < most && !attempt(trial);)
      ++field(trial);
  };
  if (Trial fewer = *best.trial;
      fewer.actors.size() > 2 && fewer.target + 1 < fewer.actors.size()) {
    fewer.actors.pop_back();
    attempt(fewer);
  }
  lower(
      [](Trial & trial) -> auto& { return trial.filling; }, 0);
  for (std::size_t i = 0; i < best.trial->actors.size(); ++i) {
    for (Trial shorter = *best.trial; shorter.actors[i].pattern.size() > 1;) {
      shorter.actors[i].pattern.pop_back();
      attempt(shorter);
    }
    lower(
        [i](Trial & trial) -> auto& { return trial.actors[i].lead; }, 0);
    lower(
        [i](Trial & trial) -> auto& { return trial.actors[i].count; }, 1);
    lower(
        [i](Trial & trial) -> auto& { return trial.actors[i].extra; }, 0);
  }
}

}  // namespace jostle
