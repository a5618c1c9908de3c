#pragma once

#include <semaphore.h>
#include <sys/types.h>

#include <array>
#include <atomic>
#include <cstdint>

#include "engines/common/failure_note.hpp"
#include "engines/threads/barrier.hpp"
#include "support/shared_memory.hpp"
#include "workload/record.hpp"

namespace jostle {

/// Two cache lines, because processors fetch them in pairs.
inline constexpr std::size_t padding = 128;

/// The memory through which the supervisor hands a batch of rounds to its child, and gets the
/// records back. The semaphores order all of it.
struct SharedBatch {
  static constexpr std::size_t most_rounds = 2048;

  enum class Trouble : std::uint8_t { none, exception, setup };

  struct Control {
    sem_t done{};
    std::size_t threads = 0;
    std::size_t rounds = 0;
    /// Unless 0, the batch runs the instrumented copy, with random pauses before its atomic steps.
    std::uint64_t pause_seed = 0;
    alignas(padding) BarrierCounts barrier;
    /// The rounds whose objects have been, or are being, made.
    alignas(padding) std::atomic<std::size_t> begun{0};
    std::atomic<Trouble> trouble{Trouble::none};
    std::array<char, 512> message{};
    FailureNote failure;
  };

  struct alignas(padding) Worker {
    sem_t go{};
    std::atomic<pid_t> tid{0};
    /// The count of arrivals that ends its latest barrier.
    std::atomic<std::uint64_t> awaited{0};
  };

  /// One thread's part in one round.
  struct Lane {
    std::size_t first_action = 0;
    std::size_t actions = 0;
    std::size_t first_record = 0;
    std::atomic<std::uint32_t> made{0};
  };

  SharedBatch(std::size_t threads, std::size_t calls)
      : workers(threads),
        rounds(most_rounds),
        lanes(threads * most_rounds),
        actions(calls),
        records(calls + threads * padding) {}

  Lane& lane(std::size_t thread, std::size_t round) const {
    return lanes[thread * most_rounds + round];
  }

  Shared<Control> control;
  Shared<Worker> workers;
  Shared<Round> rounds;
  Shared<Lane> lanes;
  Shared<Action> actions;
  Shared<Record> records;
};

}  // namespace jostle
