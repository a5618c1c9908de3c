#pragma once

#include <bitset>
#include <map>
#include <string>
#include <vector>

#include "check/decide/part_checker.hpp"

namespace jostle {

/// The weaker models that a queue which is not linearizable may still keep, the strongest first.
const std::vector<std::string>& weaker_queue_models();

/// The first of those that is not among these; "none" if all are.
std::string strongest_model(const std::vector<std::string>& refuted);

/// Keeps track of which of those models the histories so far have refuted.
class WeakerModels {
 public:
  using ModelSet = std::bitset<64>;

  /// For a history that is not linearizable as a queue of this capacity, with `contended` set.
  /// `likely_order` keeps real time, and is tried before any search.
  void refute_by(const History& history, std::size_t capacity, const Budget& budget,
                 std::span<const std::uint32_t> likely_order = {});
  void mark_refuted(const std::vector<std::string>& refuted);
  void forget_refuted() { refuted_.reset(); }
  std::vector<std::string> refuted() const;

 private:
  ModelSet refuted_;
  /// Kept for their memory.
  Spans spans_;
  Spans tight_;
  /// By capacity and place in the list.
  std::map<std::pair<std::size_t, std::size_t>, PartChecker> checkers_;
  std::vector<std::string> no_texts_;
};

}  // namespace jostle
