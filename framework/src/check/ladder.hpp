#pragma once

#include <bitset>
#include <map>
#include <string>
#include <vector>

#include "check/checker.hpp"

namespace jostle {

/// The weaker models that a queue which is not linearizable may still keep, the strongest first.
const std::vector<std::string>& ladder_of_models();

/// The first of the ladder that is not among these; "none" if all are.
std::string strongest_model(const std::vector<std::string>& refuted);

/// Strikes models off the ladder, history by history.
class Ladder {
 public:
  using Rungs = std::bitset<64>;

  /// For a history that is not linearizable as a queue of this capacity, with `contended` set.
  void climb_down(const History& history, std::size_t capacity, const Budget& budget);
  void strike(const std::vector<std::string>& refuted);
  std::vector<std::string> refuted() const;

 private:
  Rungs refuted_;
  /// By capacity and rung.
  std::map<std::pair<std::size_t, std::size_t>, Checker> checkers_;
  std::vector<std::string> no_texts_;
};

}  // namespace jostle
