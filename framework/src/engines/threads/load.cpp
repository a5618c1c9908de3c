#include "engines/threads/load.hpp"

#include <algorithm>

namespace jostle {
namespace {

/// A method that waits is used only where there is no other.
std::uint16_t plain_method(const Subject& subject, Side side) {
  const std::vector<MethodInfo>& methods = subject.methods();
  const auto rank = [&](const MethodInfo& info) {
    return std::tuple(info.side != side, info.bulk, info.waits());
  };
  return static_cast<std::uint16_t>(std::ranges::min_element(methods, {}, rank) - methods.begin());
}

void load_container(const Subject& subject, std::size_t calls, Plan& plan) {
  const std::uint16_t put = plain_method(subject, Side::adds);
  const std::uint16_t take = plain_method(subject, Side::removes);
  const MethodInfo& putter = subject.methods()[put];
  const MethodInfo& taker = subject.methods()[take];
  std::vector<std::size_t> producers;
  std::vector<std::size_t> consumers;
  const bool has_roles = putter.role != Role::anyone || taker.role != Role::anyone;
  for (std::size_t thread = 0; thread < plan.threads.size(); ++thread) {
    const bool only_takes =
        has_roles && taker.allows(thread) && (taker.role != Role::anyone || !putter.allows(thread));
    if (putter.allows(thread) && !only_takes) producers.push_back(thread);
    if (!has_roles || only_takes) consumers.push_back(thread);
  }
  if (consumers.empty()) consumers = producers;
  std::size_t pairs = producers.empty() ? 0 : calls * plan.threads.size() / 2;
  // A take that waits needs every put to succeed.
  if (taker.waits() && !putter.waits() && plan.capacity != 0 &&
      (has_roles || plan.capacity < plan.threads.size()))
    pairs = std::min(pairs, plan.capacity);
  for (std::size_t i = 0; i < pairs; ++i) {
    plan.threads[producers[i % producers.size()]].push_back(
        {static_cast<std::uint32_t>(mix(i) >> 33 | 1), 0, put});
    plan.threads[consumers[i % consumers.size()]].push_back({0, 0, take});
  }
}

}  // namespace

Plan steady_load(const Subject& subject, std::size_t threads, std::size_t calls, Random random) {
  constexpr std::uint32_t keys = 64;
  const detail::Description& scenario = subject.scenario();
  Plan plan{std::vector<std::vector<Action>>(threads),
            scenario.capacities.empty() ? 0 : std::ranges::max(scenario.capacities)};
  if (scenario.max_calls != 0)
    calls = std::max<std::size_t>(2, std::min(calls, scenario.max_calls / threads));
  if (subject.model().is_container()) {
    load_container(subject, calls, plan);
    return plan;
  }
  std::uint32_t values = 0;
  for (std::size_t thread = 0; thread < threads; ++thread) {
    for (std::size_t i = 0; i < calls; ++i) {
      const auto method = static_cast<std::uint16_t>(random.below(subject.methods().size()));
      const MethodInfo& info = subject.methods()[method];
      if (!info.allows(thread) || scenario.operations[method].may_wait) continue;
      const auto argument = [&](std::size_t k) {
        return k < info.arguments.size() && info.arguments[k] == Argument::key
                   ? random.between(1, keys)
                   : ++values;
      };
      plan.threads[thread].push_back({argument(0), argument(1), method});
    }
  }
  return plan;
}

}  // namespace jostle
