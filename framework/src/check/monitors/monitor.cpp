#include "check/monitors/monitor.hpp"

namespace jostle {

std::optional<Decision> monitor(const Part& part, const Model& model, bool wants_order) {
  // A given call comes first in its part, and sets a state that the monitors do not start from.
  if (std::ranges::any_of(part.calls, [](const Call& call) { return call.given; }))
    return std::nullopt;
  if (model.relaxation.disorder != Disorder::none) return std::nullopt;
  if (model.is_container()) return monitor_container(part, model, wants_order);
  switch (model.family) {
    case Family::register_: return monitor_register(part, model, wants_order);
    case Family::counter: return monitor_counter(part, wants_order);
    case Family::set: return monitor_set(part, wants_order);
    default: return std::nullopt;
  }
}

}  // namespace jostle
