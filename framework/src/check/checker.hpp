#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "check/search/search.hpp"

namespace jostle {

/// Decides parts of histories on given models, by the cheapest exact method. For one thread at a
/// time; it keeps its buffers between calls.
class Checker {
 public:
  /// `texts` must outlive it.
  Checker(Models models, const std::vector<std::string>& texts);

  /// A violated decision has at least one suspect.
  Decision decide(const Part& part, const Budget& budget, bool wants_order = false);

  /// The general search alone.
  Decision search(const Part& part, const Budget& budget, bool wants_order = false);

  /// Decides `count` excerpts that are independent of one another, and joins the results.
  Decision decide_each(std::span<const Call> calls, std::size_t count,
                       const std::function<Excerpt(std::size_t)>& excerpt_at, const Budget& budget,
                       bool wants_order);

  const Models& models() const { return models_; }
  const Model& model_of(const Call& call) const { return *models_[call.object]; }
  const std::vector<std::string>& texts() const { return texts_; }

 private:
  std::optional<Decision> search_briefly(const Part& part, const Budget& budget, bool wants_order);
  Decision decide_object(const Part& part, const Budget& budget, bool wants_order);

  Models models_;
  const std::vector<std::string>& texts_;
  JointMachine machine_;
  Search search_;
};

}  // namespace jostle
