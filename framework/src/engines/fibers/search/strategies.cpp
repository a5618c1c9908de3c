#include "engines/fibers/search/strategies.hpp"

#include <algorithm>
#include <numeric>

namespace jostle {
namespace {

std::uint32_t first_eligible(const Scheduler& scheduler, std::uint32_t from) {
  const std::size_t threads = scheduler.fibers().size();
  while (!scheduler.is_eligible(from)) from = from + 1 == threads ? 0 : from + 1;
  return from;
}

}  // namespace

void RandomChoices::reseed(Random random) {
  random_ = random;
  rarity_ = 2U << random_.below(3);
}

std::uint32_t RandomChoices::choose(Choice choice, std::uint32_t options) {
  if (choice == Choice::waiter || choice == Choice::of_program) return random_.below(options);
  const bool is_rare = choice == Choice::spurious_failure || choice == Choice::delay;
  return random_.one_in(is_rare ? 4 * rarity_ : rarity_) ? random_.between(1, options - 1) : 0;
}

void RandomWalk::start(Random random) {
  reseed(random);
  // Some faults need threads in lockstep, and others one that gets far ahead.
  longest_turn_ = random_.pick(std::array<std::uint32_t, 6>{2, 4, 8, 12, 24, 64});
}

Turn RandomWalk::next(Scheduler& scheduler) {
  const std::uint64_t dice = random_.next();
  const std::span<const std::uint32_t> eligible = scheduler.eligible();
  return {eligible[scaled(static_cast<std::uint32_t>(dice >> 32), eligible.size())],
          1 + scaled(static_cast<std::uint32_t>(dice), longest_turn_)};
}

void Pct::start(Random random, std::size_t threads) {
  reseed(random);
  by_priority_.resize(threads);
  std::iota(by_priority_.begin(), by_priority_.end(), 0U);
  for (std::size_t i = threads; i > 1; --i)
    std::swap(by_priority_[i - 1], by_priority_[random_.below(i)]);
  change_points_.resize(random_.between(1, 3));
  for (std::uint64_t& point : change_points_) point = 1 + random_.below(contested_ + 2);
  std::ranges::sort(change_points_, std::greater());
  // In a shorter round three points hit any step often enough. One in four goes by steps anyway.
  constexpr std::uint64_t long_round = 100;
  longest_ = std::max(contested_, longest_ - longest_ / 8);
  goes_by_site_ = longest_ > long_round && !random_.one_in(4);
  if (goes_by_site_) draw_sites();
  contested_ = steps_at_last_turn_ = 0;
  last_turn_contested_ = false;
}

void Pct::draw_sites() {
  drawn_.clear();
  for (; !sites_.empty() && !change_points_.empty(); change_points_.pop_back()) {
    const SiteCount site = random_.pick(sites_);
    drawn_.push_back({site.pc, random_.between(1, site.count)});
  }
  sites_.clear();
}

bool Pct::is_at_drawn_site(const Fiber& fiber) {
  if (fiber.next == StepKind::invoke) return false;
  // A loop's sites are the latest.
  const auto known =
      std::ranges::find(sites_.rbegin(), sites_.rend(), fiber.next_pc, &SiteCount::pc);
  ++(known == sites_.rend() ? sites_.emplace_back(SiteCount{fiber.next_pc, 0}) : *known).count;
  bool is_due = false;
  for (SiteCount& site : drawn_) is_due |= site.pc == fiber.next_pc && site.count-- == 1;
  return is_due;
}

void Pct::demote(std::uint32_t thread) {
  const auto demoted = std::ranges::find(by_priority_, thread);
  std::rotate(demoted, demoted + 1, by_priority_.end());
}

Turn Pct::next(Scheduler& scheduler) {
  // A thread that the subject starts gets a priority at random.
  while (by_priority_.size() < scheduler.fibers().size()) {
    by_priority_.insert(by_priority_.begin() + random_.below(by_priority_.size() + 1),
                        static_cast<std::uint32_t>(by_priority_.size()));
  }
  if (last_turn_contested_) contested_ += scheduler.steps() - steps_at_last_turn_;
  steps_at_last_turn_ = scheduler.steps();
  for (; !change_points_.empty() && change_points_.back() <= contested_; change_points_.pop_back())
    demote(scheduler.current());
  if (goes_by_site_ && last_turn_contested_ &&
      is_at_drawn_site(scheduler.fibers()[scheduler.current()]))
    demote(scheduler.current());
  last_turn_contested_ = scheduler.live_threads() > 1;
  const std::uint32_t thread = *std::ranges::find_if(
      by_priority_, [&](std::uint32_t t) { return scheduler.is_eligible(t); });
  if (last_turn_contested_ && goes_by_site_) return {thread, 1};
  if (!last_turn_contested_ || change_points_.empty()) return {thread, until_it_stops};
  return {thread, static_cast<std::uint32_t>(change_points_.back() - contested_)};
}

std::uint32_t Exhaustive::decide(std::uint32_t options) {
  if (options == 1) return 0;
  if (depth_ == forks_.size()) forks_.push_back({0, options});
  Fork& fork = forks_[depth_++];
  if (fork.options != options) {
    complete_ = false;
    fork = {std::min(fork.taken, options - 1), options};
  }
  return fork.taken;
}

Turn Exhaustive::next(Scheduler& scheduler) {
  const std::uint32_t current = scheduler.current();
  const bool could_go_on = std::exchange(has_begun_, true) && scheduler.is_eligible(current);
  if (could_go_on && preemptions_ == most_preemptions_) return {current, until_it_stops};
  candidates_.assign(could_go_on ? 1 : 0, current);
  for (const std::uint32_t thread : scheduler.eligible()) {
    if (!(could_go_on && thread == current)) candidates_.push_back(thread);
  }
  const std::uint32_t taken = decide(static_cast<std::uint32_t>(candidates_.size()));
  if (could_go_on && taken > 0) ++preemptions_;
  return {candidates_[taken], 1};
}

bool Exhaustive::advance(const Scheduler& scheduler) {
  complete_ &=
      !scheduler.is_fair() && depth_ == forks_.size() && scheduler.outcome() != End::cut_short;
  forks_.resize(depth_);
  while (!forks_.empty() && ++forks_.back().taken == forks_.back().options) forks_.pop_back();
  depth_ = preemptions_ = 0;
  has_begun_ = false;
  return !forks_.empty();
}

bool Script::has_turn_left(const Scheduler& scheduler) {
  for (; !turns_.empty(); turns_ = turns_.subspan(1), turn_began_ = scheduler.steps()) {
    const Turn turn = turns_.front();
    if (scheduler.steps() - turn_began_ < turn.steps && turn.thread < scheduler.fibers().size() &&
        scheduler.can_run(turn.thread))
      return true;
  }
  return false;
}

Turn Script::next(Scheduler& scheduler) {
  if (!has_turn_left(scheduler))
    return {first_eligible(scheduler, scheduler.current()), until_it_stops};
  const Turn turn = turns_.front();
  return {turn.thread, static_cast<std::uint32_t>(turn.steps - (scheduler.steps() - turn_began_))};
}

std::uint32_t Script::choose(Choice /*choice*/, std::uint32_t options) {
  if (choices_.empty()) return 0;
  return std::min(std::exchange(choices_, choices_.subspan(1)).front(), options - 1);
}

}  // namespace jostle
