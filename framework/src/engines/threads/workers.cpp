#include "engines/threads/workers.hpp"

#include <unistd.h>

#include <system_error>
#include <thread>

#include "engines/threads/barrier.hpp"
#include "engines/threads/random_pauses.hpp"
#include "engines/threads/recorder.hpp"
#include "support/exception_text.hpp"
#include "support/random.hpp"
#include "workload/round_objects.hpp"

namespace jostle {
namespace {

[[noreturn]] void give_up(const SharedBatch& batch, SharedBatch::Trouble trouble,
                          const std::string& message) {
  SharedBatch::Control& control = *batch.control;
  auto first = SharedBatch::Trouble::none;
  if (control.trouble.compare_exchange_strong(first, trouble)) {
    message.copy(control.message.data(), control.message.size() - 1);
    _exit(1);
  }
  for (;;) pause();
}

class Workers {
 public:
  Workers(const Subject& subject, const ThreadSetup& setup, const SharedBatch& batch)
      : subject_(subject), setup_(setup), batch_(batch) {}

  [[noreturn]] void serve(std::size_t thread) {
    const unsigned cpu = setup_.cpus[thread % setup_.cpus.size()];
    if (!pin_to(cpu)) {
      give_up(batch_, SharedBatch::Trouble::setup,
              fmt::format("cannot pin a thread to CPU {}", cpu));
    }
    SharedBatch::Worker& worker = batch_.workers[thread];
    worker.tid = gettid();
    try {
      for (;;) {
        if (sem_wait(&worker.go) != 0) continue;
        switch (setup_.calibration.clock) {
          case Clock::tsc: run_batch<TscStamps>(thread); break;
          case Clock::monotonic: run_batch<MonotonicStamps>(thread); break;
          case Clock::none: run_batch<NoStamps>(thread); break;
        }
      }
    } catch (...) {
      give_up(batch_, SharedBatch::Trouble::exception, current_exception_text());
    }
  }

 private:
  template <class Stamps>
  void run_batch(std::size_t thread) {
    SharedBatch::Control& control = *batch_.control;
    const std::size_t rounds = control.rounds;
    const detail::Description& scenario =
        control.pause_seed != 0 ? subject_.instrumented() : subject_.scenario();
    RandomPauses pauses(mix(control.pause_seed + thread));
    SpinBarrier barrier(control.barrier, batch_.workers[thread].awaited, control.threads,
                        control.threads > setup_.cpus.size());
    for (std::size_t round = 0; round < rounds; ++round) {
      if (thread == 0) {
        // Relaxed: the supervisor needs it only after this process has ended or posted.
        control.begun.store(round + 1, std::memory_order_relaxed);
        objects_.prepare(scenario, batch_.rounds[round]);
      }
      if (round + 2 < rounds) prefetch_lanes(thread, round + 1);
      objects_.around(scenario, thread, barrier,
                      [&] { run_lane<Stamps>(batch_.lane(thread, round), thread, barrier); });
    }
    batch_.workers[thread].awaited = UINT64_MAX;
    sem_post(&control.done);
  }

  /// The supervisor has had them last, and a fence would wait for each miss.
  void prefetch_lanes(std::size_t thread, std::size_t round) const {
    constexpr std::size_t line = 64;
    prefetch_for_writing(reinterpret_cast<std::uintptr_t>(&batch_.lane(thread, round + 1)));
    __builtin_prefetch(&batch_.rounds[round]);
    const SharedBatch::Lane& lane = batch_.lane(thread, round);
    const auto actions = reinterpret_cast<std::uintptr_t>(&batch_.actions[lane.first_action]);
    const auto records = reinterpret_cast<std::uintptr_t>(&batch_.records[lane.first_record]);
    for (std::size_t offset = 0; offset < prefetched_bytes; offset += line) {
      __builtin_prefetch(reinterpret_cast<const void*>(actions + offset));
      prefetch_for_writing(records + offset);
    }
  }

  template <class Stamps>
  void run_lane(SharedBatch::Lane& lane, std::size_t thread, SpinBarrier& barrier) {
    Recorder<Stamps> recorder(&batch_.records[lane.first_record], lane.made);
    const std::span actions(&batch_.actions[lane.first_action], lane.actions);
    for (std::uint32_t i = 0; i < actions.size(); ++i) {
      const Action& action = actions[i];
      if (action.kind == Action::Kind::barrier) {
        barrier.arrive_and_wait();
        continue;
      }
      delay(action.pause);
      const auto call = [&] { return objects_.call(action, thread); };
      for (std::size_t left = action.most_calls(); left > 0; --left) {
        if (recorder.record(i, call) == Value::empty()) break;
      }
    }
  }

  const Subject& subject_;
  const ThreadSetup& setup_;
  const SharedBatch& batch_;
  alignas(padding) RoundObjects objects_;
};

}  // namespace

void serve_batches(const Subject& subject, const ThreadSetup& setup, const SharedBatch& batch) {
  batch.records.touch();
  batch.lanes.touch();
  Workers workers(subject, setup, batch);
  for (std::size_t thread = 1; thread < batch.workers.size(); ++thread) {
    try {
      std::thread([&workers, thread] { workers.serve(thread); }).detach();
    } catch (const std::system_error& error) {
      give_up(batch, SharedBatch::Trouble::setup,
              fmt::format("cannot start thread {}: {}", thread + 1, error.what()));
    }
  }
  workers.serve(0);
}

}  // namespace jostle
