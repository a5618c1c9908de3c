#include "engines/fibers/search/corpus.hpp"

namespace jostle {

void Corpus::add(Schedule schedule) {
  constexpr std::size_t most_kept = 256;
  if (schedules_.size() == most_kept) schedules_.erase(schedules_.begin());
  schedules_.push_back(std::move(schedule));
}

Schedule Corpus::vary(Random& random) const {
  Schedule varied =
      schedules_[std::max(random.below(schedules_.size()), random.below(schedules_.size()))];
  if (random.one_in(2)) vary_plan(varied.plan, random);
  return varied;
}

void Corpus::vary_plan(Plan& plan, Random& random) const {
  // Where calls wait for one another, only the planner knows how many of each there must be.
  if (subject_.scenario().planning != detail::Planning::free ||
      std::ranges::any_of(subject_.methods(), &MethodInfo::waits))
    return;
  std::vector<Action>& from = plan.threads[random.below(plan.threads.size())];
  if (from.empty()) return;
  const auto chosen = from.begin() + random.below(from.size());
  if (chosen->kind != Action::Kind::call) return;
  Action action = *chosen;
  const MethodInfo& info = subject_.methods()[action.method];
  const std::uint32_t thread = random.below(plan.threads.size());
  const std::size_t most_calls =
      plan.prefix.length() > 0 ? plan.room - plan.prefix.length() : subject_.scenario().max_calls;
  const bool may_repeat = (most_calls == 0 || plan.calls() + 2 < most_calls) && !info.bulk;
  if (random.one_in(2) || !may_repeat) {
    from.erase(chosen);
    if (random.one_in(2)) return;
  } else {
    // Values stay distinct.
    for (std::size_t i = 0; i < info.arguments.size(); ++i) {
      if (info.arguments[i] == Argument::value)
        (i == 0 ? action.a : action.b) = 500'000 + random.below(500'000);
    }
  }
  std::vector<Action>& to = plan.threads[thread];
  if (info.allows(thread)) to.insert(to.begin() + random.below(to.size() + 1), action);
}

}  // namespace jostle
