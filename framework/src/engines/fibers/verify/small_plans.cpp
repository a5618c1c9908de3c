#include "engines/fibers/verify/small_plans.hpp"

#include <algorithm>

namespace jostle {

SmallPlans::SmallPlans(const Subject& subject, std::size_t threads, std::size_t calls)
    : subject_(subject), planner_(subject), calls_(calls), menus_(threads) {
  constexpr double too_many = 1e15;
  const detail::Description& scenario = subject.scenario();
  auto all = static_cast<double>(std::max<std::size_t>(scenario.capacities.size(), 1));
  for (std::size_t thread = 0; thread < threads; ++thread) {
    for (std::size_t i = 0; i < subject.methods().size() * scenario.objects; ++i) {
      const Action action{0, 0, static_cast<std::uint16_t>(i / scenario.objects),
                          static_cast<std::uint16_t>(i % scenario.objects)};
      if (subject.methods()[action.method].allows(thread)) add_variants(thread, action, 0);
    }
    double sequences = 0;
    for (std::size_t length = 0; length < calls && sequences < too_many; ++length)
      sequences = (sequences + 1) * static_cast<double>(menus_[thread].size());
    all *= sequences;
    if (all >= too_many) return;
    sequences_.push_back(static_cast<std::uint64_t>(sequences));
  }
  numbers_ = static_cast<std::uint64_t>(all);
}

void SmallPlans::add_variants(std::size_t thread, Action action, std::size_t argument) {
  const std::vector<Argument>& arguments = subject_.methods()[action.method].arguments;
  if (argument == arguments.size()) return menus_[thread].push_back(action);
  std::uint32_t first = 0;
  std::uint32_t last = subject_.model().family == Family::priority_queue ? 1 : 0;
  if (arguments[argument] == Argument::key) first = 1, last = subject_.scenario().keys == 1 ? 1 : 2;
  // The first value, or one of the first two that the plan stores.
  if (arguments[argument] == Argument::stored_value) last = 2;
  for (std::uint32_t value = first; value <= last; ++value) {
    (argument == 0 ? action.a : action.b) = value;
    add_variants(thread, action, argument + 1);
  }
}

void SmallPlans::fill_in_values(Plan& plan) const {
  // A register's values differ in both halves, so that a torn one shows.
  const std::uint32_t factor = subject_.model().family == Family::register_ ? 0x10001 : 1;
  constexpr std::uint32_t high = 100;
  std::uint32_t made = 0;
  for (std::vector<Action>& actions : plan.threads) {
    for (Action& action : actions) {
      const std::vector<Argument>& arguments = subject_.methods()[action.method].arguments;
      for (std::size_t i = 0; i < arguments.size(); ++i) {
        std::uint32_t& value = i == 0 ? action.a : action.b;
        if (arguments[i] == Argument::value) value = value * high + ++made;
        if (arguments[i] != Argument::key) value *= factor;
      }
    }
  }
}

bool SmallPlans::can_finish(const Plan& plan) const {
  const detail::Description& scenario = subject_.scenario();
  std::size_t last_calls = 0;
  std::size_t fewest = calls_;
  std::size_t most = 0;
  for (const std::vector<Action>& actions : plan.threads) {
    fewest = std::min(fewest, actions.size());
    most = std::max(most, actions.size());
    for (const Action& action : actions)
      last_calls += scenario.operations[action.method].is_last ? 1U : 0U;
  }
  return most == calls_ && last_calls <= 1 && (subject_.has_progress_trials() || fewest == most);
}

bool SmallPlans::make(std::uint64_t number, Hypotheses& hypotheses, Plan& plan) {
  const detail::Description& scenario = subject_.scenario();
  plan = {std::vector<std::vector<Action>>(menus_.size())};
  std::uint64_t before = 0;
  for (std::size_t thread = 0; thread < menus_.size(); ++thread) {
    const std::uint64_t sequence = number % sequences_[thread];
    number /= sequences_[thread];
    if (thread > 0 && menus_[thread] == menus_[thread - 1] && sequence < before &&
        !scenario.make_token && hypotheses.assume(Hypothesis::plans_alike))
      return false;
    before = sequence;
    // Bijective numeration gives sequences of every length.
    for (std::uint64_t rest = sequence + 1; rest > 0; rest = (rest - 1) / menus_[thread].size())
      plan.threads[thread].push_back(menus_[thread][(rest - 1) % menus_[thread].size()]);
  }
  if (!can_finish(plan)) return false;
  plan.capacity = scenario.capacities.empty() ? 0 : scenario.capacities[number];
  fill_in_values(plan);
  if (scenario.planning == detail::Planning::free) planner_.add_read_out(plan);
  return true;
}

}  // namespace jostle
