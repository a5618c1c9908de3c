#pragma once

#include <optional>

#include "check/models/model.hpp"

namespace jostle {

/// Finds each object's model: `chosen`, else the one that the history names, else the one that its
/// method names fit. Sets each call's `op`, and rejects a call that makes no sense to the model.
Models bind_to_models(History& history, const std::optional<Model>& chosen = std::nullopt);

/// The usual spelling of a response, such as `full` for an enqueue that returned false. No value
/// if the method cannot answer so at all.
Value normal_response(Answers answers, Value response);

}  // namespace jostle
