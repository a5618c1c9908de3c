#pragma once

#include "engines/fibers/primitives/descriptors.hpp"
#include "engines/fibers/primitives/foreign_calls.hpp"
#include "engines/fibers/primitives/plain_memory.hpp"
#include "engines/fibers/primitives/system_calls.hpp"
#include "engines/fibers/primitives/threads.hpp"
#include "workload/subject.hpp"

namespace jostle {

/// All that stands in for the machine and the C library while a subject runs on fibers. The entry
/// points in src/intercept find it through `this_thread`. Primitives whose state lies in the
/// subject's memory, such as a mutex, are made for each call.
struct Simulator {
  Simulator(const Subject& subject, std::function<void(std::size_t)> body, RoundLimits limits)
      : steps({std::move(body), this}, limits, subject.methods().size()),
        foreign(steps, subject.methods().size(), subject.scenario().unsynchronized_functions),
        mark_label(subject.scenario().mark_label) {}

  void begin_round(Strategy& strategy, const Steps::Round& round) {
    steps.begin_round(strategy, round);
    threads.begin_round();
    foreign.begin_round();
    printed.clear();
  }

  Steps steps;
  PlainMemory memory{steps};
  Threads threads{steps};
  Descriptors descriptors{steps};
  SystemCalls system_calls{steps};
  ForeignCalls foreign;
  /// Of the marks that count.
  const std::string& mark_label;
  /// Whether the subject may end its thread or its process, as a program may.
  bool may_exit = false;
  /// What a test gets from the system as random.
  Random entropy{0};
  /// By jostle::print in this round.
  std::vector<int> printed;
};

}  // namespace jostle
