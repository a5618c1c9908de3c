#pragma once

#include <array>
#include <cstddef>

#include <algorithm>
#include <span>
#include <utility>
#include "engines/fibers/loops/idle_loops.hpp"
#include "engines/fibers/loops/loop_bound.hpp"
#include "engines/fibers/primitives/steps.hpp"
#include "engines/fibers/verify/choice_tree.hpp"
#include "engines/fibers/verify/held_threads.hpp"
#include "engines/fibers/verify/rare_events.hpp"
#include "engines/fibers/verify/thread_symmetry.hpp"

namespace jostle {

/// What the chooser and the observer of a reduced search have in common.
struct SearchParts {
  /// `bound` is on the tries of a loop, and on early timeouts.
  SearchParts(Steps& of_rounds, Hypotheses& of_search, std::size_t bound)
      : steps(of_rounds),
        hypotheses(of_search),
        loop_bound(of_search, bound),
        rare_events(of_search, bound) {}

  void begin_round() {
    for (StepLog& each : std::span(logs_).first(std::exchange(logs_used_, 0))) each.clear();
    held.begin_round();
    symmetry.begin_round();
    rare_events.begin_round();
  }

  /// The running thread's.
  StepLog& log() {
    for (; logs_used_ <= scheduler.current(); ++logs_used_) {
      logs_[logs_used_].stack.memory = scheduler.contexts().stack_of(logs_used_);
      logs_[logs_used_].stack.top = scheduler.contexts().top_of(logs_used_);
    }
    StepLog& own = logs_[scheduler.current()];
    own.catch_up(scheduler.self().effects, scheduler.self().calls_finished);
    return own;
  }

  Steps& steps;
  Scheduler& scheduler = steps.scheduler;
  GraphBuilder& builder = steps.graph_builder();
  Hypotheses& hypotheses;
  ChoiceTree tree;
  IdleLoops idle_loops{hypotheses};
  LoopBound loop_bound;
  RareEvents rare_events;
  HeldThreads held{scheduler, builder.graph()};
  ThreadSymmetry symmetry{scheduler, builder.graph(), hypotheses};

 private:
  std::array<StepLog, ExecutionGraph::most_threads> logs_;
  std::uint32_t logs_used_ = 0;
};

}  // namespace jostle
