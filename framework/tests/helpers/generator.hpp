#pragma once

#include <string>
#include <vector>

#include "check/models/model.hpp"
#include "support/random.hpp"

namespace jostle::testing {

struct Recipe {
  std::string model = "queue";
  /// Those left out are not called; all if empty. One that is given twice is twice as likely.
  std::vector<std::string> methods = {};
  std::size_t calls = 8;
  std::size_t threads = 3;
  std::size_t objects = 1;
  /// 0 for distinct values.
  std::uint32_t values = 0;
  std::uint32_t keys = 2;
  /// How long a call may last on each side of the instant at which it takes effect.
  std::uint32_t spread = 6;
  std::size_t pending = 0;
  /// Changes after the fact, each of which may or may not break a condition.
  std::size_t faults = 0;
  Time skew = 0;
};

struct Sample {
  History history;
  Models models;
};

/// Runs the ideal model and stretches each call around its instant, so that the history is
/// linearizable apart from its faults. It comes bound to its models.
Sample generate(const Recipe& recipe, Random& random);

/// A small recipe for the model, varied in everything else.
Recipe small_recipe(const std::string& model, Random& random);

}  // namespace jostle::testing
