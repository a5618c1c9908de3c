#include "engines/fibers/search/selective_walk.hpp"

namespace jostle {

SelectiveWalk::Address SelectiveWalk::pick_location() {
  // Some faults need steps on several locations, so now and then all are selected.
  constexpr std::uint32_t all_one_in = 8;
  while (!steps_.empty() && !random_.one_in(all_one_in)) {
    const Taken one = random_.pick(steps_);
    std::size_t sharers = 0;
    for (const Taken& other : steps_)
      sharers +=
          std::size_t{other.address == one.address} & std::size_t{other.thread != one.thread};
    if (one.address != nullptr && sharers > 0) return one.address;
  }
  return nullptr;
}

void SelectiveWalk::start(Random random) {
  reseed(random);
  target_ = pick_location();
  counts_.assign(threads_, {});
  for (const Taken& step : steps_) {
    counts_[step.thread].left += is_selected(step.address);
    counts_[step.thread].selected_calls |= is_selected(step.address) * step.call;
  }
  steps_.clear();
  steps_alone_ = 0;
}

/// Of the eligible threads, and of those below `threads` that are yet to be started, which are then
/// waited for. One that outlasts its count has one more.
[[gnu::always_inline]] inline std::uint32_t SelectiveWalk::pick_by_weight(
    const Scheduler& scheduler, std::size_t threads, std::uint32_t dice) {
  const std::span<const std::uint32_t> eligible = scheduler.eligible();
  std::uint32_t total = 0;
  for (std::size_t i = 0; i < eligible.size(); ++i)
    candidates_[i] = total += std::max(counts_[eligible[i]].left, 1U);
  const std::uint32_t of_eligible = total;
  auto unstarted = static_cast<std::uint32_t>(scheduler.fibers().size());
  for (std::size_t thread = unstarted; thread < threads; ++thread) total += counts_[thread].left;
  dice = scaled(dice, total);
  if (dice >= of_eligible) {
    for (dice -= of_eligible; dice >= counts_[unstarted].left; ++unstarted)
      dice -= counts_[unstarted].left;
    return unstarted;
  }
  std::size_t place = 0;
  for (std::size_t i = 0; i < eligible.size(); ++i) place += std::size_t{dice >= candidates_[i]};
  return eligible[place];
}

[[gnu::noinline]] void SelectiveWalk::provide(std::size_t threads) {
  threads_ = threads;
  counts_.resize(std::max(counts_.size(), threads));
  candidates_.resize(threads);
}

[[gnu::flatten]] Turn SelectiveWalk::next(Scheduler& scheduler) {
  const std::span<const Fiber> fibers = scheduler.fibers();
  if (fibers.size() != threads_) provide(fibers.size());
  const std::uint64_t dice = random_.next();
  bool needs_intended = steps_.empty();
  if (!needs_intended) {
    Taken& last = steps_.back();
    last.address = fibers[last.thread].last_address;
    std::uint32_t& left = counts_[last.thread].left;
    needs_intended = is_selected(last.address) != 0;
    left -= std::uint32_t{needs_intended} & std::uint32_t{left > 0};
  }
  if (scheduler.eligible().size() == 1 && counts_.size() == threads_) {
    const Turn turn = take(intended_ = scheduler.eligible()[0], fibers);
    // A thread that fills or empties the object while all others wait has nobody to race with.
    constexpr std::uint32_t longest_tail = 32;
    const bool is_alone =
        ++steps_alone_ > longest_tail && scheduler.live_threads() == 1 &&
        fibers[intended_ == 0 ? threads_ - 1 : 0].state == Fiber::State::at_barrier;
    return is_alone ? Turn{intended_, until_it_stops} : turn;
  }
  steps_alone_ = 0;
  if (needs_intended || (intended_ < threads_ && !scheduler.is_eligible(intended_)))
    intended_ = pick_by_weight(scheduler, counts_.size(), static_cast<std::uint32_t>(dice >> 32));
  std::uint32_t count = 0;
  for (const std::uint32_t thread : scheduler.eligible()) {
    // Where a call's first step goes is not known until it is taken. Its address is then null.
    const std::uint32_t is_next_selected =
        is_selected(fibers[thread].next_address) |
        std::uint32_t{(bit_of_next_call(fibers[thread]) & counts_[thread].selected_calls) != 0};
    candidates_[count] = thread;
    count += std::uint32_t{thread == intended_} | (1 - is_next_selected);
  }
  const std::uint32_t thread = count == 0
                                   ? pick_by_weight(scheduler, 0, static_cast<std::uint32_t>(dice))
                                   : candidates_[scaled(static_cast<std::uint32_t>(dice), count)];
  return take(thread, fibers);
}

}  // namespace jostle
