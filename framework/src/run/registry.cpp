#include "run/registry.hpp"

#include <algorithm>
#include <deque>
#include <map>

#include "support/error.hpp"

namespace jostle {
namespace {

std::deque<detail::Description>& registry(bool instrumented) {
  static std::array<std::deque<detail::Description>, 2> scenarios;
  return scenarios.at(instrumented ? 1 : 0);
}

std::map<std::string, void (*)(const void*)>& bodies() {
  static std::map<std::string, void (*)(const void*)> by_type;
  return by_type;
}

}  // namespace

bool detail::register_body(const char* type, void (*call)(const void*)) {
  // Types that are local to two sources may have one name. Neither is then taken for the other.
  if (const auto [entry, is_new] = bodies().try_emplace(type, call); !is_new)
    entry->second = nullptr;
  return true;
}

Registered with_twin(const detail::Description& scenario) {
  const auto twin = std::ranges::find(registry(true), scenario.name, &detail::Description::name);
  if (twin != registry(true).end()) return {&scenario, &*twin};
  const auto body =
      scenario.body.type == nullptr ? bodies().end() : bodies().find(scenario.body.type);
  if (body == bodies().end() || body->second == nullptr) return {&scenario, nullptr};
  static std::deque<detail::Description> made;
  detail::Description& copy = made.emplace_back(scenario);
  copy.operations[0].call = [call = body->second, object = scenario.body.object](
                                void*, Thread, std::uint32_t, std::uint32_t) {
    return call(object), Value::done();
  };
  return {&scenario, &copy};
}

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
    found.push_back(with_twin(scenario));
  }
  if (names.empty()) reject("this executable defines no jostle::Scenario");
  if (found.empty()) reject("the scenario {} is none of {}", excerpt_of(name), join(names, ", "));
  return found;
}

}  // namespace jostle
