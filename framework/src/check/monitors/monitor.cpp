#include "check/monitors/monitor.hpp"

#include "support/parallel.hpp"

namespace jostle {

std::optional<Decision> monitor(const Part& part, const Model& model, bool wants_order) {
  // A given call comes first in its part, and sets a state that the monitors do not start from.
  if (any_index(part.calls.size(), [&](std::size_t i) { return part.calls[i].given; }))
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
