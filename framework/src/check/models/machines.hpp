#pragma once

#include "check/machine.hpp"

namespace jostle {

using Texts = std::vector<std::string>;

/// Queue, stack and priority queue.
std::unique_ptr<Machine> make_container_machine(const Model& model, const Texts& texts);
/// Register, counter and mutex.
std::unique_ptr<Machine> make_word_machine(const Model& model, const Texts& texts);
/// Set and map.
std::unique_ptr<Machine> make_map_machine(const Model& model, const Texts& texts);
std::unique_ptr<Machine> make_text_machine(const Texts& texts);
std::unique_ptr<Machine> make_custom_machine(const Model& model);

inline Fingerprint fingerprint_of(std::uint64_t place, Value value) {
  return Fingerprint::of(place, static_cast<std::uint64_t>(value.bits()));
}

/// "[1, 2, 3]", with the middle of a long list left out.
std::string list_text(std::vector<std::string> items, std::string_view brackets);

}  // namespace jostle
