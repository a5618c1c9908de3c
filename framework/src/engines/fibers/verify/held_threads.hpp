#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include <utility>
#include "engines/fibers/memory/graph_builder.hpp"
#include "engines/fibers/scheduling/scheduler.hpp"

namespace jostle {

/// The threads that a reduced search holds back, and what becomes of them when no other can run.
class HeldThreads {
 public:
  using Id = GraphBuilder::Id;

  enum class Why : std::uint8_t {
    none,
    awaits_write,
    spins,
    /// It spins with a lock that others try, and has reached the bound on loops.
    polls,
    /// Any other loop that has reached it.
    paused,
  };

  HeldThreads(Scheduler& scheduler, const ExecutionGraph& graph)
      : scheduler_(scheduler), graph_(graph) {}

  void begin_round();

  // Each of these holds the running thread.
  /// Until the location is written. If it never is, the thread is probed.
  void await_write(Id location, const Atomic& atomic) {
    hold({Why::awaits_write, location, &atomic});
  }
  /// Its last try began at that event. It returns only if the thread is to go on after all.
  void stop_loop(Why why, Id from) { hold({why, from}); }
  /// The round is no execution, but the others go on, for the stores that they make.
  [[noreturn]] void drop();
  /// Ends the round at once, as no execution.
  [[noreturn]] void abandon_round();

  void note_event(Id event);
  /// The step of a thread that waits for a write of these bytes, or null.
  const Atomic* waiter_on(std::uintptr_t address, std::size_t bytes) const;
  /// Every thread sleeps or is held.
  void end_stall();

  /// The running thread has waited in vain, and reads the latest stores to show whether it spins.
  bool is_probing() const { return probed_.has_value(); }
  /// It has come to a step, and not yet to a spin.
  void go_on_probing(const void* pc, bool is_idle);
  /// No other thread can go on before the running one does.
  bool is_last_to_run() const;
  /// The probe has yet to take a step, and no choice can come after it.
  bool may_skip_probe() const { return probed_steps_ == 0 && !first(Why::paused) && !has_resumed_; }
  /// In its events from that one on. Then a thread that gets its turns would not stay in its loop.
  bool has_missed_write(std::uint32_t thread, Id from) const;
  /// It has been let go beyond the bound on its loop, since nothing else could happen.
  bool is_unbound() const { return unbound_ == scheduler_.current(); }
  /// True once after that: a loop that watches the clock would take long to end by itself.
  bool take_delay() { return is_unbound() && std::exchange(wants_delay_, false); }

  // After the round.
  bool is_abandoned() const { return is_abandoned_; }
  bool is_blocked() const;
  /// Whether the bound on loops has kept some of its continuations out.
  bool has_hit_bound() const;

 private:
  struct Hold {
    Why why = Why::none;
    /// A location, or else where its loop began.
    Id id = 0;
    const Atomic* atomic = nullptr;
  };

  void hold(Hold hold);
  void let_go(std::uint32_t thread);
  std::optional<std::uint32_t> first(Why why) const;
  std::optional<std::uint32_t> first_that_missed_a_write() const;

  bool is_nothing_new(Id write, std::uint32_t thread) const;

  Scheduler& scheduler_;

  const ExecutionGraph& graph_;
  std::array<Hold, ExecutionGraph::most_threads> holds_{};
  /// A bit for each thread that is held.
  std::uint32_t held_ = 0;
  std::optional<std::uint32_t> probed_;
  const void* probed_site_ = nullptr;
  int probed_steps_ = 0;
  int probed_tries_ = 0;
  std::optional<std::uint32_t> unbound_;
  bool has_resumed_ = false;
  bool has_kept_spin_ = false;
  bool wants_delay_ = false;
  bool is_dropped_ = false;
  bool is_abandoned_ = false;
};

}  // namespace jostle
