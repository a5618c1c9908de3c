#include "engines/fibers/search/selective_walk.hpp"

#include <algorithm>

namespace jostle {

SelectiveWalk::Address SelectiveWalk::pick_location() {
  for (int tries = 0; tries < 8 && !steps_.empty() && !random_.one_in(8); ++tries) {
    const Taken one = random_.pick(steps_);
    const auto shares_it = [&](const Taken& other) {
      return other.address == one.address && other.thread != one.thread;
    };
    if (one.address != nullptr && std::ranges::any_of(steps_, shares_it)) return one.address;
  }
  return nullptr;
}

void SelectiveWalk::start(Random random) {
  reseed(random);
  target_ = pick_location();
  left_.clear();
  selected_calls_.clear();
  for (const Taken& step : steps_) {
    if (!is_selected(step.address)) continue;
    if (step.thread >= left_.size()) left_.resize(step.thread + 1);
    ++left_[step.thread];
    if (step.call != 0) selected_calls_.emplace_back(step.thread, step.call - 1);
  }
  steps_.clear();
  has_intended_ = false;
}

bool SelectiveWalk::is_next_selected(const Fiber& fiber, std::uint32_t thread) const {
  if (target_ == nullptr) return true;
  // Where a call's first step goes is not known until it is taken.
  if (fiber.next != StepKind::invoke) return fiber.next_address == target_;
  return std::ranges::count(selected_calls_, std::pair(thread, fiber.calls_finished)) > 0;
}

void SelectiveWalk::note_step(const Scheduler& scheduler) {
  Taken& last = steps_.back();
  last.address = scheduler.fibers()[last.thread].last_address;
  if (!is_selected(last.address)) return;
  if (last.thread < left_.size() && left_[last.thread] > 0) --left_[last.thread];
  has_intended_ = false;
}

std::uint32_t SelectiveWalk::pick_by_weight(const Scheduler& scheduler, bool only_eligible) {
  const std::span<const Fiber> fibers = scheduler.fibers();
  const auto weight_of = [&](std::uint32_t thread) -> std::uint32_t {
    const std::uint32_t left = thread < left_.size() ? left_[thread] : 0;
    // A thread that is yet to be started is waited for. One that outlasts its count has one more.
    if (thread >= fibers.size()) return only_eligible ? 0 : left;
    return scheduler.is_eligible(thread) ? std::max(left, 1U) : 0;
  };
  const auto threads = static_cast<std::uint32_t>(std::max(fibers.size(), left_.size()));
  std::uint32_t total = 0;
  for (std::uint32_t thread = 0; thread < threads; ++thread) total += weight_of(thread);
  std::uint32_t thread = 0;
  for (std::uint32_t dice = random_.below(total); dice >= weight_of(thread); ++thread)
    dice -= weight_of(thread);
  return thread;
}

Turn SelectiveWalk::next(Scheduler& scheduler) {
  const std::span<const Fiber> fibers = scheduler.fibers();
  if (!steps_.empty()) note_step(scheduler);
  if (!has_intended_ || (intended_ < fibers.size() && !scheduler.is_eligible(intended_)))
    intended_ = pick_by_weight(scheduler, false);
  has_intended_ = true;
  candidates_.clear();
  for (std::uint32_t thread = 0; thread < fibers.size(); ++thread) {
    if (scheduler.is_eligible(thread) &&
        (thread == intended_ || !is_next_selected(fibers[thread], thread)))
      candidates_.push_back(thread);
  }
  const std::uint32_t thread =
      candidates_.empty() ? pick_by_weight(scheduler, true) : random_.pick(candidates_);
  const bool begins_call = fibers[thread].next == StepKind::invoke;
  steps_.push_back({thread, begins_call ? fibers[thread].calls_finished + 1 : 0, nullptr});
  return {thread, 1};
}

}  // namespace jostle
