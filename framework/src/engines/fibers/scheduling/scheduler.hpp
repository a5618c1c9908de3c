#pragma once

#include <array>
#include <span>

#include "engines/fibers/scheduling/fiber.hpp"
#include "engines/fibers/scheduling/kernel.hpp"
#include "engines/fibers/scheduling/strategy.hpp"
#include "engines/fibers/scheduling/work_clock.hpp"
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
  /// By jostle::assume.
  dropped,
  /// A program has ended as a process does, whatever its other threads were doing.
  exited,
};

/// Where the simulated clock starts.
struct StartTime {
  /// Days since 1970. It is tomorrow, so that no time which the real clock has given is still to
  /// come.
  std::uint32_t day = tomorrow();
  /// What earlier rounds have added to it.
  VirtualTime elapsed = 0;

  static std::uint32_t tomorrow();
};

struct RoundLimits {
  Instant deadline = Instant::max();
  Seconds patience{0.5};
  /// For how long in all the threads that could run may be held up. With no bound, sleeps order
  /// nothing, and any timeout may come at once.
  VirtualTime max_delay = no_timeout;
  StartTime start = {};
};

/// Whether a sleeper may wake for no reason.
enum class SpuriousWakeup : bool { ruled_out, possible };

/// Decides, with a strategy, which fiber takes each step, and sees when none can get anywhere.
class Scheduler {
 public:
  /// Of the threads that the subject starts, so many may be alive at once. Each has a real thread.
  static constexpr std::size_t most_started = 512;

  struct Round {
    std::size_t threads = 0;
    /// About how many it has, which says how long its strategy must last.
    std::size_t calls = 0;
    /// A thread that spins keeps its turn for a while.
    bool long_spins = false;
    /// As RoundMode has it.
    bool is_unbounded = false;
  };

  Scheduler(Contexts::Program program, RoundLimits limits);

  /// Counts the calls of hooks.
  std::uint64_t activity = 0;
  /// Counts the steps that go to the kernel, each of which takes as long as hundreds of others.
  std::uint32_t system_calls = 0;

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
    return can_run(thread) && !spins_.is_suspected(fibers_[thread].spin);
  }
  /// As the strategy was asked: those threads in their order, and how many run or sleep.
  std::span<const std::uint32_t> eligible() const { return {eligible_.data(), eligible_count_}; }
  std::size_t live_threads() const {
    return count_of(Fiber::State::runnable) + count_of(Fiber::State::asleep);
  }
  /// Lets the time pass that a sleeper is waiting out. False if it has no timeout.
  bool time_out(std::uint32_t thread);
  bool is_fair() const { return is_fair_; }
  [[noreturn]] void end(End end);

  // For the runtime, at home.
  void attach(Kernel& kernel) { kernel_ = &kernel; }
  void reset(Strategy& strategy, Round round);
  /// Runs one fiber until it calls `go_home`, and in between only those that the subject starts.
  void run_alone(std::uint32_t thread);
  void run_all();
  const RoundLimits& limits() const { return limits_; }
  /// For the rounds that follow.
  void set_limits(const RoundLimits& limits) { limits_ = limits, rewind_clock(); }
  /// Once the subject has read the clock, it runs on from round to round, until the subject has
  /// forgotten.
  void rewind_clock() { was_clock_read_ = false; }
  /// Of the latest round; nothing if the subject cannot know it.
  std::optional<StartTime> start_time() const {
    return was_clock_read_ ? std::optional(StartTime{limits_.start.day, elapsed_before_round_})
                           : std::nullopt;
  }
  /// Since the start of its first day.
  VirtualTime time_elapsed() const { return time() - limits_.start.day * virtual_day; }
  /// A program has no calls to finish, so from now on any change that it makes is progress.
  void count_changes_as_progress() { changes_are_progress_ = true; }
  /// The longest for which the round has held up a thread, if its delays are bounded.
  VirtualTime longest_delay() const { return longest_delay_; }
  bool is_past_deadline() const {
    return limits_.deadline != Instant::max() && now() >= limits_.deadline;
  }
  End outcome() const { return end_; }
  std::span<const Turn> turns() const { return {turns_.data() + 1, latest_turn_ + 1}; }
  const std::vector<std::uint32_t>& choices() const { return choices_; }
  Contexts& contexts() { return contexts_; }
  const Contexts& contexts() const { return contexts_; }

  // For the running fiber.
  Fiber& self() { return *self_; }
  bool is_alone() const { return is_alone_; }
  bool is_in_planned_call() const { return !is_in_task_ && current_ < planned_ && self_->method; }
  void set_state(std::size_t thread, Fiber::State state) {
    const Fiber::State old = std::exchange(fibers_[thread].state, state);
    --in_state_[static_cast<std::size_t>(old)], ++in_state_[static_cast<std::size_t>(state)];
    has_stale_list_ = true;
  }
  void start(std::uint32_t thread);
  void finish_started();
  /// The process may end at any time from now on: at the latest after a few more steps, or when
  /// no thread can get anywhere.
  void begin_exit();
  void cancel_exit() { exit_after_ = UINT64_MAX; }
  bool is_exiting() const { return exit_after_ != UINT64_MAX; }
  /// A stall of this round ends it as `unsupported`.
  void excuse_stalls() { excuses_stalls_ = true; }
  void go_home() { contexts_.go_home(); }

  /// Comes before each step, and returns when it is this fiber's turn.
  [[gnu::always_inline]] void await_step(StepKind kind, const volatile void* address,
                                         const void* pc) {
    if (steps_ + next_step_ > turn_ends_) {
      pass_on(kind, address, pc);
      if (has_signals_) [[unlikely]]
        take_signals(kind, address, pc);
    }
    Fiber& self = *self_;
    steps_ += next_step_;
    self.steps_in_call += std::exchange(next_step_, 1);
    self.last_address = address;
    if (is_synchronizing(kind)) self.synchronizes = true;
    if (is_event(kind)) ++self.shared_steps;
  }
  /// Has the strategy choose again before the next step.
  void end_turn() { turn_ends_ = 0; }
  /// Between calls. Returns when the fiber is to make its next call, or has a task to do.
  void rest() {
    if ((steps_ >= turn_ends_) | (self_->state != Fiber::State::runnable))
      pass_on(StepKind::invoke, nullptr, nullptr);
  }
  /// The first step of a call comes with its invocation.
  void call_begins() {
    ++steps_;
    next_step_ = 0;
    self_->steps_in_call = 1;
    self_->synchronizes = false;
    self_->next = StepKind::yield;
  }
  void call_finished() {
    ++self_->calls_finished;
    next_step_ = 1;
    self_->next = StepKind::invoke;
    self_->spin.forget_reads();
    self_->spin.suspected_in = 0;
    self_->spin.note_effect();
    note_progress();
  }
  /// What was done is no part of a hang.
  void note_progress() { spins_.note_hidden_change(), still_since_ = Instant::max(); }

  // What its steps did, which tells whether it spins. `pc` is where the hook returns to.
  SpinDetector& spins() { return spins_; }
  void note_change() { note_store(), note_effect(); }
  /// A change by an atomic operation.
  void note_store() {
    spins_.note_change(), ++self_->changes, self_->spin.note_effect(), has_changed_ = true;
  }
  /// It has done or learned something that its accesses do not show, and so is not idle.
  void note_effect() { ++self_->effects; }
  /// It holds one more, or one fewer. Taking a lock and giving it back has no effect.
  void note_lock_change(const void* lock, int held) {
    spins_.note_change(), ++self_->changes, self_->spin.note_lock(lock, held);
  }
  /// Off its own stack, and no step.
  void note_plain_write() {
    spins_.note_hidden_change(), self_->spin.note_effect(), has_changed_ = true;
  }
  void note_read(const volatile void* address, const void* pc) {
    if (spins_.note_read(self_->spin, address, pc)) note_wait(pc);
  }
  /// As `suspect`, for a step that a strategy with its own way to end spins has seen.
  void note_wait(const void* pc) {
    if (!traits_.ends_spins) suspect(pc);
  }
  /// From its next step on, the others go first, until one of them changes something.
  void suspect(const void* pc);
  /// The same at once, for a loop that has no step.
  void give_way(const void* pc);

  // Sleeping and waking.
  /// With a null address, only its timeout wakes it.
  Wakeup sleep_on(const void* address, VirtualTime timeout, SpuriousWakeup spurious);
  /// Gives those that it woke.
  std::span<const std::uint32_t> wake(const void* address, std::size_t most);
  /// Ends its sleep, or else its next one.
  void interrupt(std::uint32_t thread);
  /// Whether the running fiber's next sleep was to end so. It no longer is.
  bool take_interrupt() { return !interrupted_.empty() && std::erase(interrupted_, current_) > 0; }
  /// It has got a signal, which ends a sleep unless it is woken before its turn.
  void signal(std::uint32_t thread);
  /// When a timer will next raise a signal. No later timeout comes early.
  void set_alarm(VirtualTime time) { alarm_ = time; }
  /// Then a plain sleep must be one that a signal can end.
  bool expects_signals() const { return has_signals_ || alarm_ != no_timeout; }
  std::optional<Wakeup> deliver_signals() {
    return has_signals_ ? kernel_->deliver_signals() : std::nullopt;
  }
  void note_effect_on(std::uint32_t thread) {
    fibers_[thread].spin.note_effect(), ++fibers_[thread].effects;
  }
  /// Within a step, until another fiber makes it runnable.
  void suspend();

  // Choices other than who runs.
  std::uint32_t choose(Choice choice, std::uint32_t options);
  /// Any option but 0 is a rare event, such as an early wake-up, of which a round has only a few.
  std::uint32_t choose_rare_event(Choice choice, std::uint32_t options);
  std::uint32_t rare_events() const { return rare_events_; }
  /// Perhaps lets the clock run on until then, as if the thread had been kept off its CPU.
  bool may_delay_until(VirtualTime until);
  VirtualTime delay_left() const { return delay_left_; }
  /// While the strategy chooses an early wake-up: how far off the timeout is, if option 1 is that.
  std::optional<VirtualTime> timeout_on_offer() const { return timeout_on_offer_; }
  /// Of an unbounded round, by all threads.
  VirtualTime time_slept() const { return time_slept_; }
  void note_sleep(VirtualTime length) { time_slept_ += length; }

  /// It runs with the steps, so that replays see the same times.
  VirtualTime time() const { return skipped_time_ + steps_ * time_of_a_step_; }
  void note_clock_read() { was_clock_read_ = true, note_known_time(time()); }
  bool keeps_time_in_order() const { return time_of_a_step_ == 0; }
  /// While it does: the running fiber is busy for so long.
  void work_for(VirtualTime time);
  void skip_time(VirtualTime nanoseconds) { skipped_time_ += nanoseconds; }
  void skip_to(VirtualTime until) { skipped_time_ += until - std::min(until, time()); }

 private:
  std::size_t count_of(Fiber::State state) const {
    return in_state_[static_cast<std::size_t>(state)];
  }
  void note_known_time(VirtualTime time) {
    if (is_unbounded_) known_times_[current_] = time;
  }
  void lift_bounds();
  void stop_being_alone();
  void pass_on(StepKind kind, const volatile void* address, const void* pc);
  void take_signals(StepKind kind, const volatile void* address, const void* pc);
  Turn next_turn();
  Turn ask_strategy();
  void close_turn();
  void list_eligible();
  void pass_checkpoint();
  void end_stall();
  void check_limits();
  void charge_work();
  void follow_work();
  void pass_time_until(VirtualTime until);
  void end_stall_in_order();
  void delay_until(VirtualTime until);

  Fiber* self_ = nullptr;
  std::uint64_t steps_ = 0;
  std::uint64_t turn_ends_ = 0;
  /// 0 if the running fiber's next step has been scheduled and counted already, and else 1.
  std::uint64_t next_step_ = 1;
  std::uint32_t current_ = 0;
  bool is_in_task_ = false;
  /// In a task, with no other thread to run. Its steps then do not count.
  bool is_alone_ = false;
  bool is_fair_ = false;
  /// Each turn needs more than its strategy's answer.
  bool has_slow_turns_ = false;
  /// Since the limits were last looked at.
  bool has_changed_ = false;
  bool changes_are_progress_ = false;
  bool was_clock_read_ = false;
  /// A thread has been sent one in this round.
  bool has_signals_ = false;
  bool excuses_stalls_ = false;
  Contexts contexts_;
  SpinDetector spins_{contexts_};

  Strategy* strategy_ = nullptr;
  Kernel* kernel_ = nullptr;
  Strategy::Traits traits_;
  std::vector<Fiber> fibers_;
  std::size_t planned_ = 0;
  std::size_t started_alive_ = 0;
  End end_ = End::finished;
  std::vector<std::uint32_t> eligible_;
  std::size_t eligible_count_ = 0;
  std::array<std::size_t, 4> in_state_{};
  bool has_stale_list_ = true;

  std::uint64_t steps_before_alone_ = 0;
  std::uint32_t shared_steps_before_alone_ = 0;
  std::uint64_t turn_began_ = 0;
  std::uint64_t next_checkpoint_ = 0;
  std::uint64_t fair_after_ = 0;
  std::uint64_t exit_after_ = UINT64_MAX;
  Random fair_random_{0};
  VirtualTime skipped_time_ = 0;
  VirtualTime elapsed_before_round_ = 0;

  VirtualTime time_of_a_step_ = WorkClock::a_step;
  WorkClock work_;
  VirtualTime delay_left_ = no_timeout;
  VirtualTime longest_delay_ = 0;
  VirtualTime alarm_ = no_timeout;
  std::uint32_t rare_events_ = 0;
  bool is_unbounded_ = false;
  /// The latest is open until the schedule becomes fair. The first stands for none.
  std::vector<Turn> turns_;
  Turn* latest_turn_ = nullptr;
  std::vector<std::uint32_t> choices_;
  std::vector<std::uint32_t> waiters_;
  std::vector<std::uint32_t> interrupted_;

  RoundLimits limits_;
  Instant still_since_ = Instant::max();
  std::optional<Seconds> cpu_time_then_;
  std::optional<VirtualTime> timeout_on_offer_;
  VirtualTime time_slept_ = 0;
  /// In an unbounded round: when each thread last read the clock, or timed out.
  std::vector<VirtualTime> known_times_;
};

/// Each thread runs until it stops, and then the first that can.
class InOrder : public Strategy {
 public:
  using Strategy::Strategy;

  Turn next(Scheduler& scheduler) override {
    return {
        scheduler.is_eligible(scheduler.current()) ? scheduler.current() : scheduler.eligible()[0],
        until_it_stops};
  }
};

}  // namespace jostle
