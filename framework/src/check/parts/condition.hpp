#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "jostle/guarantee.hpp"

namespace jostle {

/// The first three are numbered as in Guarantee.
enum class Condition : std::uint8_t {
  linearizable,
  sequentially_consistent,
  quiescently_consistent,
  serializable,
  strict_serializable,
};

inline constexpr std::array call_conditions{
    Condition::linearizable, Condition::sequentially_consistent, Condition::quiescently_consistent};

inline constexpr std::array all_conditions{
    Condition::linearizable, Condition::sequentially_consistent, Condition::quiescently_consistent,
    Condition::serializable, Condition::strict_serializable};

/// As in JSON: "sequentially_consistent".
constexpr std::string_view key_of(Condition condition) {
  constexpr std::array keys{"linearizable", "sequentially_consistent", "quiescently_consistent",
                            "serializable", "strict_serializable"};
  return keys.at(static_cast<std::size_t>(condition));
}

constexpr std::string_view key_of(Verdict verdict) {
  constexpr std::array keys{"holds", "violated", "unknown"};
  return keys.at(static_cast<std::size_t>(verdict));
}

}  // namespace jostle
