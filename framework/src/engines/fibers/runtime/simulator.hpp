#pragma once

#include "engines/fibers/primitives/cancellation.hpp"
#include "engines/fibers/primitives/descriptors.hpp"
#include "engines/fibers/primitives/foreign_calls.hpp"
#include "engines/fibers/primitives/loopback.hpp"
#include "engines/fibers/primitives/plain_memory.hpp"
#include "engines/fibers/primitives/shared_files.hpp"
#include "engines/fibers/primitives/signal_timers.hpp"
#include "engines/fibers/primitives/system_calls.hpp"
#include "engines/fibers/primitives/thread_traits.hpp"
#include "engines/fibers/primitives/threads.hpp"
#include "workload/subject.hpp"

namespace jostle {

/// All that stands in for the machine and the C library while a subject runs on fibers. The entry
/// points in src/intercept find it through `this_thread`. Primitives whose state lies in the
/// subject's memory, such as a mutex, are made for each call.
struct Simulator final : Kernel {
  Simulator(const Subject& subject, std::function<void(std::size_t)> body, RoundLimits limits)
      : steps({std::move(body), this}, limits, subject.methods().size()),
        foreign(steps, memory, files, subject.methods().size(),
                subject.scenario().unsynchronized_functions),
        mark_label(subject.scenario().mark_label) {
    steps.scheduler.attach(*this);
  }

  std::optional<Wakeup> deliver_signals() override { return signals.deliver(); }
  void wake_ready() override { descriptors.wake_overlooked(); }
  void check_hang() override { loopback.check_hang(); }

  void begin_round(Strategy& strategy, const Steps::Round& round) {
    steps.begin_round(strategy, round);
    threads.begin_round();
    foreign.begin_round();
    files.begin_round();
    cancellation.begin_round();
    descriptors.begin_round();
    signals.begin_round();
    timers.begin_round();
    traits.begin_round();
    printed.clear();
  }

  /// Whether the subject has something of the kernel's, which no copy of its memory holds.
  bool has_kernel_objects() const { return !descriptors.table.is_empty() || !timers.is_empty(); }
  void drop_kernel_objects() { descriptors.close_all(), loopback.reset(), timers.remove_all(); }

  Steps steps;
  PlainMemory memory{steps};
  Threads threads{steps};
  ThreadTraits traits{steps};
  Cancellation cancellation{steps};
  SharedFiles files{steps};
  Descriptors descriptors{steps, files};
  Loopback loopback{steps, descriptors};
  Signals signals{steps, descriptors};
  SignalTimers timers{steps, signals};
  ForeignCalls foreign;
  SystemCalls system_calls{steps, foreign};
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
