#pragma once

#include <optional>

#include "check/models/machine.hpp"

// Makes the state machine of each family of models.
namespace jostle {

using Texts = std::vector<std::string>;

/// Queue, stack and priority queue.
std::unique_ptr<Machine> make_container_machine(const Model& model, const Texts& texts);
/// FIFO per producer, k-FIFO and bag.
std::unique_ptr<Machine> make_disordered_machine(const Model& model, const Texts& texts);
/// Register, counter and mutex.
std::unique_ptr<Machine> make_word_machine(const Model& model, const Texts& texts);
/// Set and map.
std::unique_ptr<Machine> make_map_machine(const Model& model, const Texts& texts);
std::unique_ptr<Machine> make_text_machine(const Texts& texts);
std::unique_ptr<Machine> make_multi_register_machine(const Texts& texts);
std::unique_ptr<Machine> make_custom_machine(const Model& model);

inline Fingerprint fingerprint_of(std::uint64_t place, Value value) {
  return Fingerprint::of(place, static_cast<std::uint64_t>(value.bits()));
}

/// The response of a container of this size that has no effect on it, if it gives one: empty, full,
/// or none while it waits.
inline std::optional<Value> refusal(const Call& call, const Model& model, std::size_t size) {
  if (is_excused(call, model)) return call.response;
  if (!is_put(call.op))
    return size > 0 ? std::nullopt
                    : std::optional(call.op == Op::take_wait ? Value() : Value::empty());
  if (!model.is_bounded()) return std::nullopt;
  const std::size_t slack = model.relaxation.capacity_slack;
  const bool full = call.response == Value::full() ? size + slack >= model.capacity
                                                   : size >= model.capacity + slack;
  return full ? std::optional(call.op == Op::put_wait ? Value() : Value::full()) : std::nullopt;
}

/// "[1, 2, 3]", with the middle of a long list left out.
std::string list_text(std::vector<std::string> items, std::string_view brackets);

}  // namespace jostle
