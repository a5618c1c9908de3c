#pragma once

#include <doctest/doctest.h>

#include <set>
#include <string>

#include "engines/fibers/primitives/atomics.hpp"
#include "engines/fibers/primitives/threads.hpp"
#include "engines/fibers/search/strategies.hpp"

namespace jostle::testing {

/// Runs functions as fibers, with no subject: they call the primitives themselves, and note what
/// they see. They must not use doctest's checks.
class BareFibers {
 public:
  using Bodies = std::vector<std::function<void()>>;
  /// What the fibers noted, and then how the round ended unless it finished.
  using Outcomes = std::set<std::string>;

  explicit BareFibers(RoundLimits limits = {})
      : steps({[this](std::size_t thread) { live(thread); }}, limits, 1) {}

  std::string run(Bodies bodies, Strategy& strategy, RoundMode mode = {}) {
    bodies_ = std::move(bodies);
    notes_.clear();
    steps.calls.reset(bodies_.size());
    for (std::size_t thread = 0; thread < bodies_.size(); ++thread)
      steps.calls.make_room(thread, 1);
    steps.begin_round(strategy, {bodies_.size(), bodies_.size(), 0, mode});
    threads.begin_round();
    is_starting_ = true;
    scheduler.run_all();
    steps.heap.end_round();
    if (scheduler.outcome() == End::finished) return notes_;
    scheduler.contexts().restart();
    constexpr std::array ends{"",       " asleep",      " repeating", " stalled", " crashed",
                              " threw", " unsupported", " cut short", " exited"};
    return notes_ + ends.at(static_cast<std::size_t>(scheduler.outcome()));
  }

  /// Under every schedule and every choice. `reset` comes before each round.
  Outcomes outcomes(const std::function<void()>& reset, const Bodies& bodies, RoundMode mode = {}) {
    Outcomes seen;
    Exhaustive all(UINT32_MAX);
    for (bool more = true; more; more = all.advance(scheduler))
      reset(), seen.insert(run(bodies, all, mode));
    return seen;
  }

  // For the fibers.
  void note(char letter) { notes_ += letter; }
  void note_number(long number) { notes_ += std::to_string(number); }
  void step() { steps.begin(StepKind::store, pc); }
  int load(int& word, std::memory_order order = std::memory_order_seq_cst) {
    return static_cast<int>(perform(steps, {AtomicKind::load, sizeof word, &word, pc, order}).old);
  }
  void store(int& word, unsigned value, std::memory_order order = std::memory_order_seq_cst) {
    perform(steps, {AtomicKind::store, sizeof word, &word, pc, order, value});
  }

  /// Stands for any place in a subject.
  static constexpr const void* pc = "";
  Steps steps;
  Scheduler& scheduler = steps.scheduler;
  Threads threads{steps};

 private:
  void live(std::size_t thread) {
    for (;; scheduler.rest()) {
      if (thread >= bodies_.size()) {
        threads.run_started();
      } else if (std::exchange(is_starting_, false)) {
        for (std::size_t each = 0; each < bodies_.size(); ++each)
          scheduler.set_state(each, Fiber::State::runnable);
      } else {
        scheduler.call_begins();
        steps.calls.invoke(steps.thread(), 0, 0, steps.model().invoke());
        bodies_[thread]();
        scheduler.call_finished();
        scheduler.set_state(thread, Fiber::State::finished);
      }
    }
  }

  Bodies bodies_;
  std::string notes_;
  bool is_starting_ = false;
};

using Outcomes = BareFibers::Outcomes;

}  // namespace jostle::testing

template <>
struct doctest::StringMaker<jostle::testing::Outcomes> {
  static String convert(const jostle::testing::Outcomes& outcomes) {
    std::string text;
    for (const std::string& each : outcomes) text += "'" + each + "' ";
    return text.c_str();
  }
};
