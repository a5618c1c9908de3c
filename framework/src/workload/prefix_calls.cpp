#include "workload/prefix_calls.hpp"

#include <fmt/format.h>

#include <map>
#include <utility>

#include "support/text.hpp"

namespace jostle {
namespace {

std::string with_commas(std::uint32_t number) {
  return number < 1000 ? std::to_string(number)
                       : fmt::format("{},{:03}", with_commas(number / 1000), number % 1000);
}

}  // namespace

PrefixCalls::PrefixCalls(const Subject& subject) : subject_(subject) {
  if (subject.scenario().planning != detail::Planning::free) return;
  // A method that waits is for a subject that has no other.
  for (const bool waits : {false, true}) {
    const bool has_adder = !adders_.empty();
    const auto count = static_cast<std::uint16_t>(subject.methods().size());
    for (std::uint16_t i = 0; i < count; ++i) {
      const MethodInfo& info = subject.methods()[i];
      if (info.bulk || info.waits() != waits || info.op == Op::cas ||
          subject.scenario().operations[i].may_wait)
        continue;
      if (info.side == Side::adds && !has_adder) adders_.push_back(i);
      if (info.side == Side::removes && !remover_) remover_ = i;
    }
  }
}

bool PrefixCalls::allows(const Prefix& prefix, std::size_t capacity) const {
  if (std::max({prefix.level, prefix.cycled, prefix.added, prefix.removed, prefix.length()}) >
      longest)
    return false;
  if (prefix.length() == 0) return true;
  const std::uint32_t fullest =
      std::max(prefix.level + (prefix.cycled > 0 ? 1 : 0), prefix.adds() - prefix.cycled / 2);
  const std::size_t room = subject_.model().has_keys()       ? subject_.scenario().keys
                           : subject_.model().is_container() ? capacity
                                                             : 0;
  return !adders_.empty() && prefix.adder <= adders_.size() && prefix.removes() <= prefix.adds() &&
         (can_remove() || prefix.removes() == 0) && (room == 0 || fullest <= room);
}

std::uint32_t PrefixCalls::key_of(std::uint32_t element) const {
  const std::size_t keys = subject_.scenario().keys;
  return 1 + (keys == 0 ? element : static_cast<std::uint32_t>(element % keys));
}

ThreadAction PrefixCalls::call_of(std::uint16_t method, std::uint32_t element) const {
  const MethodInfo& info = subject_.methods()[method];
  Action action{0, 0, method};
  for (std::size_t i = 0; i < info.arguments.size(); ++i) {
    // An own model's keys are few unless the scenario says otherwise.
    const bool has_few_keys = subject_.model().custom != nullptr && subject_.scenario().keys == 0;
    const std::uint32_t key = key_of(has_few_keys ? element % 32 : element);
    (i == 0 ? action.a : action.b) =
        info.arguments[i] == Argument::key ? key : first_value + element;
  }
  return {info.allows(0) ? 0U : 1U, action};
}

ThreadAction PrefixCalls::at(const Prefix& prefix, std::uint32_t index) const {
  const Prefix before = prefix.cut_at(index);
  if (prefix.cut_at(index + 1).adds() == before.adds())
    return call_of(remover_.value_or(0), before.removes());
  const std::size_t adder =
      prefix.adder < adders_.size() ? prefix.adder : before.adds() % adders_.size();
  return call_of(adders_[adder], before.adds());
}

std::string PrefixCalls::summary(const Prefix& prefix) const {
  std::map<std::uint16_t, std::uint32_t> counts;
  for (std::uint32_t i = 0; i < prefix.length(); ++i) ++counts[at(prefix, i).action.method];
  std::vector<std::string> parts;
  parts.reserve(counts.size());
  for (const auto& [method, count] : counts)
    parts.push_back(with_commas(count) + " " + subject_.scenario().operations[method].name);
  return "after " + join(parts, " and ");
}

void PrefixCalls::spell_out(Plan& plan) const {
  const Prefix prefix = std::exchange(plan.prefix, {});
  std::vector<std::vector<Action>> first(plan.threads.size());
  for (std::uint32_t i = 0; i < prefix.length(); ++i) {
    const ThreadAction call = at(prefix, i);
    first[call.thread].push_back(call.action);
    if (i + 1 < prefix.length() && at(prefix, i + 1).thread == call.thread) continue;
    for (auto& actions : first) actions.push_back({.kind = Action::Kind::barrier});
  }
  for (std::size_t thread = 0; thread < first.size(); ++thread)
    plan.threads[thread].insert(plan.threads[thread].begin(), first[thread].begin(),
                                first[thread].end());
  plan.room = 0;
}

}  // namespace jostle
