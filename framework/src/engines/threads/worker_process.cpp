#include "engines/threads/worker_process.hpp"

#include <algorithm>

#include "engines/threads/hang_watch.hpp"
#include "engines/threads/recorder.hpp"
#include "support/interrupt.hpp"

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

WorkerProcess::WorkerProcess(const Subject& subject, const ThreadSetup& setup, std::size_t threads,
                             std::size_t calls)
    : subject_(subject), setup_(setup), batch_(threads, calls) {}

void WorkerProcess::start_child() {
  sem_init(&batch_.control->done, 1, 0);
  batch_.control->trouble = SharedBatch::Trouble::none;
  batch_.control->message = {};
  new (&batch_.control->failure) FailureNote();
  for (std::size_t thread = 0; thread < batch_.workers.size(); ++thread)
    sem_init(&batch_.workers[thread].go, 1, 0);
  child_ = std::make_unique<Child>([&] {
    if (has_had_a_child_) silence_this_process();
    FailureNote::of_process = &batch_.control->failure;
    serve_batches(subject_, setup_, batch_);
  });
  has_had_a_child_ = true;
}

void WorkerProcess::post(std::span<const Plan> plans) {
  SharedBatch::Control& control = *batch_.control;
  control.threads = plans[0].threads.size();
  control.rounds = plans.size();
  control.barrier.arrivals = control.barrier.sleepers = 0;
  control.begun = 0;
  for (std::size_t round = 0; round < plans.size(); ++round)
    batch_.rounds[round] = {control.threads, 0, plans[round].capacity};
  std::size_t action = 0;
  std::size_t record = 0;
  for (std::size_t thread = 0; thread < control.threads; ++thread) {
    for (std::size_t round = 0; round < plans.size(); ++round) {
      const std::vector<Action>& actions = plans[round].threads[thread];
      const std::size_t calls = most_calls(actions);
      if (action + actions.size() > batch_.actions.size() ||
          record + calls > batch_.records.size()) {
        throw std::logic_error("a batch does not fit its batch");
      }
      SharedBatch::Lane& lane = batch_.lane(thread, round);
      lane.first_action = action;
      lane.actions = actions.size();
      lane.first_record = record;
      // Relaxed: the semaphore publishes it.
      lane.made.store(0, std::memory_order_relaxed);
      std::ranges::copy(actions, &batch_.actions[action]);
      action += actions.size();
      record += calls;
      batch_.rounds[round].calls += calls;
    }
    record += (prefetched_bytes + 2 * padding) / sizeof(Record);
    batch_.workers[thread].awaited = 0;
  }
}

BatchEnd WorkerProcess::run(std::span<const Plan> plans, std::uint64_t pause_seed, Instant deadline,
                            Seconds patience) {
  post(plans);
  batch_.control->pause_seed = pause_seed;
  if (!child_) start_child();
  for (std::size_t thread = 0; thread < batch_.control->threads; ++thread)
    sem_post(&batch_.workers[thread].go);
  BatchEnd end = await(deadline, patience);
  if (end.kind != BatchEnd::Kind::finished) child_.reset();
  end.rounds = batch_.control->begun;
  return end;
}

BatchEnd WorkerProcess::await(Instant deadline, Seconds patience) {
  HangWatch watch(batch_, child_->pid(), patience);
  // However busy the machine is, the first batch gets through its first round.
  const auto has_worked = [&, is_first = !std::exchange(has_had_a_batch_, true)] {
    return !is_first || batch_.control->begun > 1 || now() > after(Seconds(5), deadline);
  };
  for (std::size_t left = batch_.control->threads; left > 0;) {
    if (wait_briefly(batch_.control->done)) {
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

BatchEnd WorkerProcess::explain_death() const {
  const std::string message = batch_.control->message.data();
  switch (batch_.control->trouble.load()) {
    case SharedBatch::Trouble::setup: throw InputError(message);
    case SharedBatch::Trouble::exception: return {BatchEnd::Kind::threw, 0, message};
    default:
      const std::string failure = batch_.control->failure.read();
      return {BatchEnd::Kind::crashed, 0, failure.empty() ? child_->fate() : failure};
  }
}

std::span<const Record> WorkerProcess::records(std::size_t round, std::size_t thread) const {
  const SharedBatch::Lane& lane = batch_.lane(thread, round);
  // Relaxed: the child has posted its semaphore, or is dead.
  return {&batch_.records[lane.first_record], lane.made.load(std::memory_order_relaxed)};
}

}  // namespace jostle
