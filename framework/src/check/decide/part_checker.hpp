#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "check/search/search.hpp"

namespace jostle {

/// Sizes at which the checker changes method. Tests lower them, to reach every method with
/// histories that exhaustive search can follow.
struct Thresholds {
  /// Up to here a short search comes before anything cleverer is set up.
  std::size_t brief_search = 48;
  std::size_t shortest_segment = 1024;
};

/// Decides parts of histories on given models, by the cheapest exact method. For one thread at a
/// time; it keeps its buffers between calls.
class PartChecker {
 public:
  /// `texts` must outlive it.
  PartChecker(Models models, const std::vector<std::string>& texts, Thresholds thresholds = {});

  /// A violated decision has at least one suspect.
  Decision decide(const Part& part, const Budget& budget, bool wants_order = false);

  /// The general search alone.
  Decision search(const Part& part, const Budget& budget, bool wants_order = false);

  /// Whether the models give these calls their responses when they are made in this order.
  bool is_legal(std::span<const Call> calls, std::span<const std::uint32_t> order);

  /// A violation of the part, if a short search finds one among these calls and their kin.
  std::optional<Decision> refute_near(const Part& part, const Indices& suspects,
                                      const Budget& budget);

  /// Decides `count` excerpts that are independent of one another, and joins the results.
  Decision decide_each(std::span<const Call> calls, std::size_t count,
                       const std::function<Excerpt(std::size_t)>& excerpt_at, const Budget& budget,
                       bool wants_order);

  const Models& models() const { return models_; }
  const Model& model_of(const Call& call) const { return *models_[call.object]; }

 private:
  std::optional<Decision> search_briefly(const Part& part, const Budget& budget, bool wants_order);
  Decision search_within(const Part& part, const Budget& budget, SearchSettings settings);
  Decision decide_object(const Part& part, const Budget& budget, bool wants_order);
  Decision decide_in_program_order(const Part& part, const Budget& budget, bool wants_order);
  std::optional<Decision> split(const Part& part, const Budget& budget, bool wants_order);

  Models models_;
  const std::vector<std::string>& texts_;
  Thresholds thresholds_;
  JointMachine machine_;
  Search search_;
};

}  // namespace jostle
