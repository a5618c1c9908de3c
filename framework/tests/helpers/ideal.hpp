#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "check/models/model.hpp"

namespace jostle::testing {

/// The models once more, as plain values that share no code with the checkers' machines.
struct Ideal {
  std::vector<std::int64_t> items;
  std::map<std::int64_t, std::int64_t> entries;
  std::map<std::int64_t, std::string> strings;
  std::optional<std::int64_t> word;

  /// The response, or none if the call must wait. Adds to `texts` a string that it lacks.
  Value apply(const Call& call, const Model& model, std::vector<std::string>& texts);
  auto operator<=>(const Ideal&) const = default;  // NOLINT(modernize-use-nullptr)

 private:
  Value apply_to_container(const Call& call, const Model& model);
  Value apply_to_entry(const Call& call);
  Value apply_to_word(const Call& call, const Model& model);
};

}  // namespace jostle::testing
