#pragma once

#include <optional>

#include "check/models/model.hpp"
#include "check/parts/part.hpp"

// Decision procedures for linearizability that take O(n log n) or less. docs/analyzer.md gives the
// argument behind each.
namespace jostle {

/// Decides the calls of one object under their spans alone. Nothing if they are outside what its
/// monitor can decide.
std::optional<Decision> monitor(const Part& part, const Model& model, bool wants_order);

std::optional<Decision> monitor_container(const Part& part, const Model& model, bool wants_order);
std::optional<Decision> monitor_register(const Part& part, const Model& model, bool wants_order);
Decision monitor_counter(const Part& part, bool wants_order);
Decision monitor_set(const Part& part, bool wants_order);

}  // namespace jostle
