#pragma once

#include <optional>
#include <string>

#include "check/models/model.hpp"
#include "check/parts/part.hpp"

namespace jostle {

/// In any legal order, the acquires and the releases of a mutex take turns.
struct Imbalance {
  /// The last call of each thread that has too many of the one sort.
  Indices calls;
  std::string reason;
};

/// Nothing if the counts of each mutex allow that.
std::optional<Imbalance> lock_imbalance(std::span<const Call> calls, const Models& models);

}  // namespace jostle
