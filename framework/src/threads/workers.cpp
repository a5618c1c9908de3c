#include "threads/workers.hpp"

#include <unistd.h>

#include <system_error>
#include <thread>

#include "support/exception_text.hpp"
#include "support/random.hpp"
#include "threads/barrier.hpp"
#include "threads/random_pauses.hpp"
#include "threads/recorder.hpp"
#include "workload/round_objects.hpp"

namespace jostle {
namespace {

[[noreturn]] void give_up(const Board& board, Board::Trouble trouble, const std::string& message) {
  Board::Control& control = *board.control;
  auto first = Board::Trouble::none;
  if (control.trouble.compare_exchange_strong(first, trouble)) {
    message.copy(control.message.data(), control.message.size() - 1);
    _exit(1);
  }
  for (;;) pause();
}

class Workers {
 public:
  Workers(const Subject& subject, const Stage& stage, const Board& board)
      : subject_(subject), stage_(stage), board_(board) {}

  [[noreturn]] void serve(std::size_t thread) {
    const unsigned cpu = stage_.cpus[thread % stage_.cpus.size()];
    if (!stage_.topology.pin(cpu)) {
      give_up(board_, Board::Trouble::setup, fmt::format("cannot pin a thread to CPU {}", cpu));
    }
    Board::Seat& seat = board_.seats[thread];
    seat.tid = gettid();
    try {
      for (;;) {
        if (sem_wait(&seat.go) != 0) continue;
        switch (stage_.calibration.clock) {
          case Clock::tsc: run_batch<TscStamps>(thread); break;
          case Clock::monotonic: run_batch<MonotonicStamps>(thread); break;
          case Clock::none: run_batch<NoStamps>(thread); break;
        }
      }
    } catch (...) {
      give_up(board_, Board::Trouble::exception, current_exception_text());
    }
  }

 private:
  template <class Stamps>
  void run_batch(std::size_t thread) {
    Board::Control& control = *board_.control;
    const std::size_t rounds = control.rounds;
    const detail::Description& scenario =
        control.pause_seed != 0 ? subject_.instrumented() : subject_.scenario();
    RandomPauses pauses(mix(control.pause_seed + thread));
    SpinBarrier barrier(control.barrier, board_.seats[thread].awaited, control.threads,
                        control.threads > stage_.cpus.size());
    for (std::size_t round = 0; round < rounds; ++round) {
      if (thread == 0) {
        // Relaxed: the supervisor needs it only after this process has ended or posted.
        control.begun.store(round + 1, std::memory_order_relaxed);
        objects_.prepare(scenario, board_.rounds[round]);
      }
      objects_.around(scenario, thread, barrier,
                      [&] { run_lane<Stamps>(board_.lane(thread, round), thread, barrier); });
    }
    board_.seats[thread].awaited = UINT64_MAX;
    sem_post(&control.done);
  }

  template <class Stamps>
  void run_lane(Board::Lane& lane, std::size_t thread, SpinBarrier& barrier) {
    Recorder<Stamps> recorder(&board_.records[lane.first_record], lane.made);
    const std::span actions(&board_.actions[lane.first_action], lane.actions);
    for (std::uint32_t i = 0; i < actions.size(); ++i) {
      const Action& action = actions[i];
      if (action.kind == Action::Kind::barrier) {
        barrier.arrive_and_wait();
        continue;
      }
      for (unsigned spins = 0; spins < action.pause; ++spins) relax();
      const auto call = [&] { return objects_.call(action, thread); };
      for (std::size_t left = action.most_calls(); left > 0; --left) {
        if (recorder.record(i, call) == Value::empty()) break;
      }
    }
  }

  const Subject& subject_;
  const Stage& stage_;
  const Board& board_;
  alignas(padding) RoundObjects objects_;
};

}  // namespace

void serve_batches(const Subject& subject, const Stage& stage, const Board& board) {
  board.records.touch();
  board.lanes.touch();
  Workers workers(subject, stage, board);
  for (std::size_t thread = 1; thread < board.seats.size(); ++thread) {
    try {
      std::thread([&workers, thread] { workers.serve(thread); }).detach();
    } catch (const std::system_error& error) {
      give_up(board, Board::Trouble::setup,
              fmt::format("cannot start thread {}: {}", thread + 1, error.what()));
    }
  }
  workers.serve(0);
}

}  // namespace jostle
