#pragma once

#include <algorithm>
#include <atomic>
#include <mutex>
#include <utility>
#include <vector>

#include "check/search/search.hpp"

namespace jostle {

/// Collects the decisions on independent excerpts.
class DecisionMerger {
 public:
  void add(std::size_t place, const Excerpt& excerpt, Decision decision) {
    const std::lock_guard lock(mutex_);
    if (decision.verdict == Verdict::holds) return add_order(excerpt, decision);
    if (decision.method == out_of_time) undecided_.push_back(place);
    if (decision.verdict == Verdict::unknown && decision.method != out_of_time) given_up_ = true;
    if (violated_ && (decision.verdict == Verdict::unknown || place > failed_place_)) return;
    for (std::uint32_t& suspect : decision.suspects) suspect = excerpt.origin[suspect];
    failed_ = std::move(decision);
    failed_place_ = place;
    violated_ = failed_.verdict == Verdict::violated;
  }

  bool violated() const { return violated_; }
  std::vector<std::size_t> take_undecided() { return std::exchange(undecided_, {}); }

  Decision finish() {
    if (violated_ || given_up_ || !undecided_.empty())
      return {failed_.verdict, failed_.method, {}, failed_.suspects};
    std::ranges::stable_sort(placed_, {}, &Placed::time);
    for (const Placed& placed : placed_) held_.order.push_back(placed.call);
    return std::move(held_);
  }

 private:
  struct Placed {
    std::uint32_t time;
    std::uint32_t call;
  };

  /// The latest invocation so far is an instant within each call, so orders merge by it.
  void add_order(const Excerpt& excerpt, const Decision& decision) {
    held_.by_slack |= decision.by_slack;
    if (excerpt.calls.size() > largest_) {
      largest_ = excerpt.calls.size();
      held_.method = decision.method;
    }
    std::uint32_t time = 0;
    for (const std::uint32_t index : decision.order) {
      const std::uint32_t call = excerpt.origin[index];
      time = std::max(time, call);
      // A given call is placed by the segment that it ends.
      if (!excerpt.calls[index].given) placed_.push_back({time, call});
    }
  }

  std::mutex mutex_;
  Decision held_{Verdict::holds, {}};
  std::size_t largest_ = 0;
  BigVector<Placed> placed_;
  Decision failed_;
  std::size_t failed_place_ = 0;
  bool given_up_ = false;
  std::atomic<bool> violated_ = false;
  std::vector<std::size_t> undecided_;
};

}  // namespace jostle
