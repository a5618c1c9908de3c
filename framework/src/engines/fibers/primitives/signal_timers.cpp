#include "engines/fibers/primitives/signal_timers.hpp"

#include <algorithm>
#include <climits>

namespace jostle {
namespace {

void start_detached(void* (*body)(void*), void* argument) {
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
  const sigset_t all = Signals::set_of(UINT64_MAX);
  pthread_attr_setsigmask_np(&attributes, &all);
  pthread_t thread{};
  pthread_create(&thread, &attributes, body, argument);
  pthread_attr_destroy(&attributes);
}

}  // namespace

int SignalTimers::create(const sigevent* event, std::optional<std::uint32_t> thread) {
  sigevent alarm{};
  alarm.sigev_signo = SIGALRM;
  alarm.sigev_value.sival_int = ++count_;
  timers_[count_] = {event == nullptr ? alarm : *event, thread};
  return count_;
}

SignalTimers::Timer* SignalTimers::find(int timer) {
  if (timer == alarm_timer) timers_.try_emplace(timer).first->second.event.sigev_signo = SIGALRM;
  const auto found = timers_.find(timer);
  return found == timers_.end() ? nullptr : &found->second;
}

void SignalTimers::await_turn(const void* pc) {
  signals_.await_turn(pc);
  steps_.model().pass_through(this);
  steps_.scheduler.note_change();
}

SignalTimers::Next SignalTimers::next() {
  Next first;
  for (const auto& [number, timer] : timers_) {
    // One that would only end the process is a guard against hangs, which fibers see for
    // themselves.
    if (timer.time.next() == no_timeout || timer.event.sigev_notify == SIGEV_NONE ||
        (timer.event.sigev_notify != SIGEV_THREAD &&
         !signals_.is_expected(timer.event.sigev_signo)))
      continue;
    first.is_any_set = true;
    if (timer.time.next() < first.time && !signals_.has_pending_from(number))
      first.time = timer.time.next(), first.timer = number;
  }
  steps_.scheduler.set_alarm(first.time);
  return first;
}

void SignalTimers::review() {
  if (timers_.empty() && !has_thread_) return;
  steps_.scheduler.wake(signals_.takings(), SIZE_MAX);
  if (!next().is_any_set || std::exchange(has_thread_, true)) return;
  start_detached(
      [](void* self) -> void* { return static_cast<SignalTimers*>(self)->serve(), nullptr; }, this);
}

void SignalTimers::serve() {
  for (;;) {
    await_turn(nullptr);
    const Next first = next();
    if (!first.is_any_set) return void(has_thread_ = false);
    if (first.time <= steps_.scheduler.time()) {
      fire(first.timer);
    } else {
      steps_.scheduler.sleep_on(signals_.takings(), first.time, SpuriousWakeup::ruled_out);
    }
  }
}

void SignalTimers::fire(int number) {
  Timer& timer = timers_.at(number);
  const std::uint64_t count = timer.time.take_expirations(steps_.scheduler.time());
  timer.overruns = static_cast<int>(std::min<std::uint64_t>(count - 1, INT_MAX));
  if (timer.event.sigev_notify == SIGEV_THREAD) {
    // A sigval is passed as the pointer in it is.
    const auto body = reinterpret_cast<void (*)()>(timer.event.sigev_notify_function);
    return start_detached(reinterpret_cast<void* (*)(void*)>(body),
                          timer.event.sigev_value.sival_ptr);
  }
  siginfo_t info{};
  info.si_signo = timer.event.sigev_signo;
  info.si_code = SI_TIMER;
  info.si_timerid = number;
  info.si_overrun = timer.overruns;
  info.si_value = timer.event.sigev_value;
  signals_.send(timer.thread, info, nullptr);
}

}  // namespace jostle
