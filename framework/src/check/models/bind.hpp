#pragma once

#include <optional>

#include "check/models/model.hpp"

namespace jostle {

/// Finds each object's model: `chosen`, else the one that the history names, else the one that its
/// method names fit. Sets each call's `op`, and rejects a call that makes no sense to the model.
Models bind_to_models(History& history, const std::optional<Model>& chosen = std::nullopt);

/// The usual spelling of a response, such as `full` for an enqueue that returned false. No value
/// if the method cannot answer so at all.
[[gnu::always_inline]] inline Value normal_response(Answers answers, Value response) {
  const bool is_true = response == Value::boolean(true);
  const bool is_false = response == Value::boolean(false);
  const bool absent = response == Value::nil() || response == Value::empty();
  const bool plain = response == Value::done() || response == Value::nil() || is_true;
  const bool datum = response.is_number() || response.is_text() || is_true || is_false;
  const auto when = [](bool fits, Value value) { return fits ? value : Value(); };
  switch (answers) {
    case Answers::nothing: return when(plain, Value::done());
    case Answers::nothing_or_full:
      return plain ? Value::done() : when(is_false || response == Value::full(), Value::full());
    case Answers::nothing_or_false: return plain ? Value::done() : when(is_false, response);
    case Answers::element_or_empty: return absent ? Value::empty() : when(datum, response);
    case Answers::content_or_nil: return absent ? Value::nil() : when(datum, response);
    case Answers::text: return absent ? Value::nil() : when(response.is_text(), response);
    case Answers::truth: return when(is_true || is_false, response);
    case Answers::number: return when(response.is_number(), response);
    case Answers::anything: break;
  }
  return response;
}

}  // namespace jostle
