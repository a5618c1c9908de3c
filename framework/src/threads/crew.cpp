#include "threads/crew.hpp"

#include <algorithm>

#include "support/interrupt.hpp"
#include "threads/hang_watch.hpp"
#include "threads/recorder.hpp"

namespace jostle {
namespace {

bool wait_briefly(sem_t& semaphore) {
  constexpr long between_looks = 5'000'000;
  constexpr long second = 1'000'000'000;
  timespec until{};
  clock_gettime(CLOCK_MONOTONIC, &until);
  until.tv_sec += (until.tv_nsec + between_looks) / second;
  until.tv_nsec = (until.tv_nsec + between_looks) % second;
  return sem_clockwait(&semaphore, CLOCK_MONOTONIC, &until) == 0;
}

}  // namespace

Crew::Crew(const Subject& subject, const Stage& stage, std::size_t threads, std::size_t calls)
    : subject_(subject), stage_(stage), board_(threads, calls) {}

void Crew::start_child() {
  sem_init(&board_.control->done, 1, 0);
  board_.control->trouble = Board::Trouble::none;
  board_.control->message = {};
  for (std::size_t thread = 0; thread < board_.seats.size(); ++thread)
    sem_init(&board_.seats[thread].go, 1, 0);
  child_ = std::make_unique<Child>([&] {
    if (has_had_a_child_) silence_this_process();
    serve_batches(subject_, stage_, board_);
  });
  has_had_a_child_ = true;
}

void Crew::post(std::span<const Plan> plans) {
  Board::Control& control = *board_.control;
  control.threads = plans[0].threads.size();
  control.rounds = plans.size();
  control.barrier.arrivals = control.barrier.sleepers = 0;
  control.begun = 0;
  for (std::size_t round = 0; round < plans.size(); ++round)
    board_.rounds[round] = {control.threads, 0, plans[round].capacity};
  std::size_t action = 0;
  std::size_t record = 0;
  for (std::size_t thread = 0; thread < control.threads; ++thread) {
    for (std::size_t round = 0; round < plans.size(); ++round) {
      const std::vector<Action>& actions = plans[round].threads[thread];
      const std::size_t calls = most_calls(actions);
      if (action + actions.size() > board_.actions.size() ||
          record + calls > board_.records.size()) {
        throw std::logic_error("a batch does not fit its board");
      }
      Board::Lane& lane = board_.lane(thread, round);
      lane.first_action = action;
      lane.actions = actions.size();
      lane.first_record = record;
      // Relaxed: the semaphore publishes it.
      lane.made.store(0, std::memory_order_relaxed);
      std::ranges::copy(actions, &board_.actions[action]);
      action += actions.size();
      record += calls;
      board_.rounds[round].calls += calls;
    }
    record += (prefetched_bytes + 2 * padding) / sizeof(Record);
    board_.seats[thread].awaited = 0;
  }
}

BatchEnd Crew::run(std::span<const Plan> plans, std::uint64_t pause_seed, Instant deadline,
                   Seconds patience) {
  post(plans);
  board_.control->pause_seed = pause_seed;
  if (!child_) start_child();
  for (std::size_t thread = 0; thread < board_.control->threads; ++thread)
    sem_post(&board_.seats[thread].go);
  BatchEnd end = await(deadline, patience);
  if (end.kind != BatchEnd::Kind::finished) child_.reset();
  end.rounds = board_.control->begun;
  return end;
}

BatchEnd Crew::await(Instant deadline, Seconds patience) {
  HangWatch watch(board_, child_->pid(), patience);
  // However busy the machine is, the first batch gets through its first round.
  const auto has_worked = [&, is_first = !std::exchange(has_had_a_batch_, true)] {
    return !is_first || board_.control->begun > 1 || now() > after(Seconds(5), deadline);
  };
  for (std::size_t left = board_.control->threads; left > 0;) {
    if (wait_briefly(board_.control->done)) {
      --left;
    } else if (child_->has_ended()) {
      return explain_death();
    } else if (const std::optional<Hang> hang = watch.look()) {
      return {*hang == Hang::asleep ? BatchEnd::Kind::asleep : BatchEnd::Kind::stalled,
              0,
              {},
              watch.still_for()};
    } else if ((now() >= deadline && has_worked()) || interrupted()) {
      return {BatchEnd::Kind::cut_short, 0, {}, watch.still_for()};
    }
  }
  return {};
}

BatchEnd Crew::explain_death() const {
  const std::string message = board_.control->message.data();
  switch (board_.control->trouble.load()) {
    case Board::Trouble::setup: throw InputError(message);
    case Board::Trouble::exception: return {BatchEnd::Kind::threw, 0, message};
    default: return {BatchEnd::Kind::crashed, 0, child_->fate()};
  }
}

std::span<const Record> Crew::records(std::size_t round, std::size_t thread) const {
  const Board::Lane& lane = board_.lane(thread, round);
  // Relaxed: the child has posted its semaphore, or is dead.
  return {&board_.records[lane.first_record], lane.made.load(std::memory_order_relaxed)};
}

}  // namespace jostle
