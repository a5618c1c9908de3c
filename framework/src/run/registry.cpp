#include "run/registry.hpp"

#include <algorithm>
#include <deque>

#include "support/error.hpp"

namespace jostle {
namespace {

std::deque<detail::Description>& registry(bool instrumented) {
  static std::array<std::deque<detail::Description>, 2> scenarios;
  return scenarios.at(instrumented ? 1 : 0);
}

}  // namespace

void detail::register_scenario(const Description& description, bool instrumented) {
  registry(instrumented).push_back(description);
}

std::vector<Registered> find_scenarios(std::string_view name) {
  std::vector<Registered> found;
  std::vector<std::string> names;
  for (const detail::Description& scenario : registry(false)) {
    if (std::ranges::count(registry(false), scenario.name, &detail::Description::name) > 1)
      reject("two scenarios are named {}", excerpt_of(scenario.name));
    names.push_back(excerpt_of(scenario.name));
    if (!name.empty() && name != scenario.name) continue;
    const auto twin = std::ranges::find(registry(true), scenario.name, &detail::Description::name);
    found.push_back({&scenario, twin == registry(true).end() ? nullptr : &*twin});
  }
  if (names.empty()) reject("this executable defines no jostle::Scenario");
  if (found.empty()) reject("the scenario {} is none of {}", excerpt_of(name), join(names, ", "));
  return found;
}

}  // namespace jostle
