#include "engines/fibers/processes/windowed.hpp"

namespace jostle {
namespace {

bool is_rare_event(Choice choice) {
  return choice == Choice::early_wakeup || choice == Choice::delay;
}

}  // namespace

SeededWalk::SeededWalk(std::uint32_t seed)
    : is_plain_(seed == 0),
      random_(seed),
      longest_turn_(4U << random_.below(10)),
      holds_one_in_(4U << random_.below(6)),
      rarity_(4U << random_.below(5)) {}

void SeededWalk::draw(const Scheduler& scheduler) {
  // A thread that works until it is told to stop must let the others tell it.
  constexpr std::uint32_t plain_turn = 1 << 20;
  const std::span<const std::uint32_t> eligible = scheduler.eligible();
  const std::uint64_t now = scheduler.steps();
  if (is_plain_) {
    const auto later =
        std::ranges::lower_bound(eligible, thread_ ? *thread_ + 1 : scheduler.current());
    thread_ = later == eligible.end() ? eligible[0] : *later;
    turn_ends_ = now + plain_turn;
    calls_before_turn_ = scheduler.system_calls;
    return;
  }
  // One that is held in the middle of something lets the others get far ahead.
  if (thread_ && now >= hold_ends_ && now >= turn_ends_ && random_.one_in(holds_one_in_)) {
    held_ = *thread_;
    hold_ends_ = now + (64U << random_.below(9));
  }
  std::size_t index = random_.below(eligible.size());
  if (eligible[index] == held_ && now < hold_ends_) index = (index + 1) % eligible.size();
  thread_ = eligible[index];
  turn_ends_ = now + 1 + random_.below(longest_turn_);
}

Turn SeededWalk::next(Scheduler& scheduler) {
  constexpr std::uint32_t calls_in_a_plain_turn = 1 << 10;
  const bool has_called_enough =
      is_plain_ && scheduler.system_calls - calls_before_turn_ >= calls_in_a_plain_turn;
  if (!thread_ || scheduler.steps() >= turn_ends_ || has_called_enough ||
      !scheduler.is_eligible(*thread_))
    draw(scheduler);
  return {*thread_, static_cast<std::uint32_t>(turn_ends_ - scheduler.steps())};
}

std::uint32_t SeededWalk::choose(Choice choice, std::uint32_t options) {
  if (is_plain_) return 0;
  if (choice == Choice::waiter || choice == Choice::of_program) return random_.below(options);
  // A wake-up for no reason can stand in for one that was lost, and so hide it.
  const std::uint32_t rarity = is_rare_event(choice) ? 16 * rarity_ : rarity_;
  return random_.one_in(rarity) ? random_.between(1, options - 1) : 0;
}

Windowed::Windowed(const Schedule& schedule, Window window, Record& record,
                   std::function<void()> on_turn, bool is_stepwise)
    : Strategy({.lasts = true, .most_rare_events = UINT32_MAX}),
      window_begins_(schedule.opening.value().steps),
      window_(window),
      record_(record),
      on_turn_(std::move(on_turn)),
      is_stepwise_(is_stepwise),
      opening_(schedule.opening->seed),
      script_(schedule.turns, schedule.choices, window_begins_),
      in_window_(window.continues_opening     ? &opening_
                 : window.strategy != nullptr ? window.strategy
                                              : &script_) {}

bool Windowed::is_window_over(const Scheduler& scheduler) {
  if (in_window_ == &script_) return !script_.has_turn_left(scheduler);
  // The other halves are room for what comes before the next look.
  return record_.turn_count >= record_.turns.size() / 2 ||
         record_.choice_count >= record_.choices.size() / 2 ||
         scheduler.steps() - window_begins_ >= window_.most_steps;
}

Turn Windowed::next_in_window(Scheduler& scheduler) {
  const Turn turn = in_window_->next(scheduler);
  std::uint32_t& count = record_.turn_count;
  if ((count == 0 || record_.turns[count - 1].thread != turn.thread) &&
      count < record_.turns.size()) {
    record_.turns[count++].thread = turn.thread;
    turn_began_ = scheduler.steps();
  }
  // If the round ends within this turn, nobody will close it.
  constexpr std::uint32_t to_next_look = 1024;
  record_.turns[count - 1].steps = static_cast<std::uint32_t>(scheduler.steps() - turn_began_) +
                                   std::min(turn.steps, to_next_look);
  return turn;
}

Turn Windowed::next(Scheduler& scheduler) {
  on_turn_();
  if (part_ == Part::opening && scheduler.steps() >= window_begins_) part_ = Part::window;
  if (part_ == Part::window) {
    if (record_.turn_count > 0)
      record_.turns[record_.turn_count - 1].steps =
          static_cast<std::uint32_t>(scheduler.steps() - turn_began_);
    if (is_window_over(scheduler)) part_ = Part::rest;
  }
  Turn turn = part_ == Part::window ? next_in_window(scheduler)
                                    : (part_ == Part::opening ? opening_ : rest_).next(scheduler);
  if (part_ == Part::opening)
    turn.steps = static_cast<std::uint32_t>(
        std::min<std::uint64_t>(turn.steps, window_begins_ - scheduler.steps()));
  return is_stepwise_ ? Turn{turn.thread, 1} : turn;
}

std::uint32_t Windowed::choose(Choice choice, std::uint32_t options) {
  if (part_ == Part::opening) return opening_.choose(choice, options);
  if (part_ == Part::rest || record_.choice_count == record_.choices.size()) return 0;
  const bool has_had_enough = in_window_ == window_.strategy && is_rare_event(choice) &&
                              rare_events_ >= in_window_->traits().most_rare_events;
  const std::uint32_t chosen = has_had_enough ? 0 : in_window_->choose(choice, options);
  rare_events_ += is_rare_event(choice) && chosen != 0 ? 1U : 0U;
  return record_.choices[record_.choice_count++] = chosen;
}

}  // namespace jostle
