#include "run/registry.hpp"

namespace jostle {
namespace {

std::deque<detail::Description>& registry() {
  static std::deque<detail::Description> scenarios;
  return scenarios;
}

}  // namespace

const std::deque<detail::Description>& registered_scenarios() { return registry(); }

void detail::register_scenario(const Description& description) {
  registry().push_back(description);
}

}  // namespace jostle
