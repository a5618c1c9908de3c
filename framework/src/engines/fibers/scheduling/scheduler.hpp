#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "engines/fibers/scheduling/contexts.hpp"
#include "engines/fibers/scheduling/step.hpp"
#include "engines/fibers/scheduling/strategy.hpp"
#include "intercept/interceptor.hpp"
#include "support/deadline.hpp"
#include "support/random.hpp"

namespace jostle {

/// How a round on fibers ended.
enum class End : std::uint8_t {
  finished,
  /// Every thread that is left sleeps, with no timeout.
  asleep,
  /// Every thread that is left sleeps or spins, and the state repeats.
  repeating,
  /// No call finished for the whole patience.
  stalled,
  crashed,
  threw,
  /// The subject did something that fibers cannot stand in for.
  unsupported,
  /// By the deadline or by the strategy.
  cut_short,
  /// A program called exit(0).
  exited,
};

struct Fiber {
  enum class State : std::uint8_t { runnable, asleep, at_barrier, finished };

  State state = State::finished;
  /// The step that it is about to take; `invoke` between calls.
  StepKind next = StepKind::invoke;
  /// What that step is on, and what its latest was on.
  const volatile void* next_address = nullptr;
  const volatile void* last_address = nullptr;
  const void* next_pc = nullptr;
  /// It was scheduled for its next step already.
  bool granted = false;
  /// How its sleep ends if nobody wakes it.
  Wakeup wakeup = Wakeup::notified;
  /// Its current call has used an atomic or a lock.
  bool synchronizes = false;
  /// Of the call that it is in.
  std::optional<std::uint16_t> method;
  std::uint32_t calls_finished = 0;
  std::uint64_t steps_in_call = 0;
  /// Its steps that would be events of an execution graph.
  std::uint32_t shared_steps = 0;
  std::uint64_t changes = 0;
  /// A sleeper that is to wake early stays runnable, and has this set until it is woken or runs.
  const void* awaited = nullptr;
  VirtualTime timeout = no_timeout;
  std::uint64_t asleep_since = 0;
  /// It is spinning for as long as the scheduler's epoch stays at this.
  std::uint64_t idle_in = 0;
  /// How often it has kept its turn although it spun, and in which epoch.
  std::uint32_t spins = 0;
  std::uint64_t spun_in = 0;

  /// The search for a read that repeats, by Brent's method.
  struct Watch {
    std::uint64_t epoch = 0;
    std::uintptr_t read = 0;
    std::uint32_t reads = 0;
    std::uint32_t repeats = 0;
  } watch;
  std::uint64_t state_hash = 0;
};

/// Decides, with a strategy, which fiber takes each step, and sees when none can get anywhere.
class Scheduler {
 public:
  struct Limits {
    Instant deadline = Instant::max();
    Seconds patience{0.5};
  };

  /// Of the threads that the subject starts, so many may be alive at once.
  static constexpr std::size_t most_started = 512;
  /// Of the early wake-ups and delays in a round.
  static constexpr std::uint32_t usual_most_unusual = 3;

  Scheduler(Contexts& contexts, Limits limits) : contexts_(contexts), limits_(limits) {}

  // For strategies.
  std::span<const Fiber> fibers() const { return fibers_; }
  /// The first fibers follow the plan, and the subject has started the rest.
  std::size_t planned_threads() const { return planned_; }
  bool has_started_threads_alive() const { return started_alive_ > 0; }
  std::uint32_t current() const { return current_; }
  std::uint64_t steps() const { return steps_; }
  bool can_run(std::uint32_t thread) const {
    return fibers_[thread].state == Fiber::State::runnable;
  }
  /// It can run, and is not just spinning on what it has already seen.
  bool is_eligible(std::uint32_t thread) const {
    return can_run(thread) && fibers_[thread].idle_in != epoch_;
  }
  /// Lets the time pass that a sleeper is waiting out. False if it has no timeout.
  bool time_out(std::uint32_t thread);
  bool is_fair() const { return fair_; }
  [[noreturn]] void end(End end);

  // For the runtime, at home.
  void reset(std::size_t threads, Strategy& strategy, std::size_t calls);
  /// Runs one fiber until it calls `go_home`, and in between only those that the subject starts.
  void run_alone(std::uint32_t thread);
  void run_all();
  void allow_long_spins(bool allows) { allows_long_spins_ = allows; }
  void limit_unusual_choices(std::uint32_t most) { most_unusual_ = most; }
  const Limits& limits() const { return limits_; }
  bool is_past_deadline() const {
    return limits_.deadline != Instant::max() && now() >= limits_.deadline;
  }
  End outcome() const { return end_; }
  const std::vector<Turn>& turns() const { return turns_; }
  const std::vector<std::uint32_t>& choices() const { return choices_; }

  // For the running fiber.
  Fiber& self() { return *self_; }
  Fiber& fiber(std::size_t thread) { return fibers_[thread]; }
  bool is_in_task() const { return in_task_; }
  bool is_alone() const { return alone_; }
  bool is_in_planned_call() const { return !in_task_ && current_ < planned_ && self_->method; }
  void start(std::uint32_t thread);
  void finish_started();
  void go_home() { contexts_.switch_to(Contexts::home); }

  /// Comes before each step, and returns when it is this fiber's turn.
  void before(StepKind kind, const volatile void* address, const void* pc) {
    Fiber& self = *self_;
    self.synchronizes |=
        kind != StepKind::plain_read && kind != StepKind::plain_write && kind != StepKind::yield;
    if (!std::exchange(self.granted, false)) {
      self.next = kind;
      self.next_address = address;
      self.next_pc = pc;
      if (steps_ >= turn_ends_) pass_on();
      ++steps_;
      ++self.steps_in_call;
    }
    self.last_address = address;
    self.shared_steps += is_event(kind) && !alone_ ? 1U : 0U;
  }

  /// Comes after a step that changed what others can see.
  void changed() {
    ++epoch_;
    ++self_->changes;
    stalls_ = 0;
  }
  /// Comes after a step that changed nothing. `pc` is where the hook returns to.
  void looked(const volatile void* address, const void* pc) {
    Fiber::Watch& watch = self_->watch;
    const std::uintptr_t read =
        reinterpret_cast<std::uintptr_t>(address) * 31 + reinterpret_cast<std::uintptr_t>(pc);
    if (watch.epoch != epoch_) {
      watch = {epoch_, read, 1, 0};
    } else if (watch.read == read) {
      if (++watch.repeats >= 2) idle(pc);
    } else if (++watch.reads, (watch.reads & (watch.reads - 1)) == 0) {
      watch.read = read;
    }
  }
  /// Lets the others go first, until one of them changes something.
  void idle(const void* pc);
  /// Something happened that may end a spin, although no other thread can tell.
  void drifted() { stalls_ = 0; }
  /// Has the strategy choose again before the next step.
  void end_turn() { turn_ends_ = 0; }
  /// Between calls. Returns when the fiber is to make its next call, or has a phase to do.
  void rest();
  /// The first step of a call comes with its invocation.
  void call_begins() {
    ++steps_;
    self_->steps_in_call = 1;
    self_->granted = true;
    self_->synchronizes = false;
    self_->next = StepKind::yield;
  }
  Wakeup sleep_on(const void* address, VirtualTime timeout, bool may_be_spurious);
  /// Perhaps lets the clock run on until then, as if the thread had been kept off its CPU.
  bool may_delay_until(VirtualTime time);
  std::size_t wake(const void* address, std::size_t most);
  std::uint32_t choose(Choice choice, std::uint32_t options);
  std::uint32_t choose_unusual(Choice choice, std::uint32_t options);
  std::uint32_t unusual_choices() const { return unusual_choices_; }
  /// Those that the latest `wake` woke.
  std::span<const std::uint32_t> woken() const { return waiters_; }
  /// Within a step, until another fiber resumes it.
  void suspend() {
    self_->state = Fiber::State::asleep;
    pass_on();
  }
  void resume(std::uint32_t thread) { fibers_[thread].state = Fiber::State::runnable; }
  void call_finished();
  /// What was done is no part of a hang.
  void note_progress();

  /// It runs with the steps, so that replays see the same times.
  VirtualTime time() const { return skipped_time_ + steps_ * 100; }
  void skip_time(VirtualTime nanoseconds) { skipped_time_ += nanoseconds; }
  void skip_to(VirtualTime time);
  /// Ends the round if it has run for too long.
  void check_limits();

 private:
  static bool is_event(StepKind kind) {
    return kind != StepKind::plain_read && kind != StepKind::plain_write &&
           kind != StepKind::yield && kind != StepKind::fence && kind != StepKind::unseen;
  }
  void stop_being_alone();
  void pass_on();
  Turn next_turn();
  void close_turn();
  bool all_finished() const;
  void find_someone_eligible();
  void watch_for_repeat();
  Turn fair_turn();

  Contexts& contexts_;
  Limits limits_;
  Strategy* strategy_ = nullptr;
  std::vector<Fiber> fibers_;
  Fiber* self_ = nullptr;
  std::uint32_t current_ = 0;
  std::size_t planned_ = 0;
  std::size_t started_alive_ = 0;
  bool in_task_ = false;
  /// In a task, with no other thread to run. Its steps then do not count.
  bool alone_ = false;
  bool allows_long_spins_ = false;
  std::uint64_t steps_before_alone_ = 0;
  bool fair_ = false;
  End end_ = End::finished;

  std::uint64_t steps_ = 0;
  std::uint64_t turn_began_ = 0;
  std::uint64_t turn_ends_ = 0;
  std::uint64_t next_checkpoint_ = 0;
  std::uint64_t fair_after_ = 0;
  std::uint64_t epoch_ = 1;
  VirtualTime skipped_time_ = 0;
  /// The early wake-ups and delays of this round.
  std::uint32_t unusual_choices_ = 0;
  std::uint32_t most_unusual_ = usual_most_unusual;
  /// How often in a row everyone has been found spinning.
  std::uint64_t stalls_ = 0;
  std::uint64_t stalled_state_ = 0;
  Instant still_since_ = Instant::max();
  Seconds cpu_time_then_{0};
  Random fair_random_{0};
  std::vector<Turn> turns_;
  std::vector<std::uint32_t> choices_;
  std::vector<std::uint32_t> waiters_;
};

}  // namespace jostle
