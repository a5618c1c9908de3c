#include "engines/fibers/primitives/signals.hpp"

#include <ucontext.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstring>

#include "engines/common/real_functions.hpp"
#include "engines/fibers/primitives/waitable.hpp"
#include "support/signals.hpp"

namespace jostle {
namespace {

constexpr Signals::Set set_with(std::initializer_list<int> signals) {
  Signals::Set set = 0;
  for (const int signal : signals) set |= Signals::bit_of(signal);
  return set;
}

/// The kernel ends a process that blocks those of a fault. The last is the engine's timer.
constexpr Signals::Set never_blocked =
    set_with({SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGVTALRM});
constexpr Signals::Set faults = set_with({SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGABRT});
constexpr Signals::Set ignored_by_default = set_with({SIGCHLD, SIGURG, SIGWINCH, SIGCONT});
constexpr Signals::Set stopping = set_with({SIGSTOP, SIGTSTP, SIGTTIN, SIGTTOU});

struct sigaction action_of(int signal) {
  struct sigaction action {};
  sigaction(signal, nullptr, &action);
  return action;
}

bool is_ignored(int signal, const struct sigaction& action) {
  return action.sa_handler == SIG_IGN ||
         (action.sa_handler == SIG_DFL && (ignored_by_default & Signals::bit_of(signal)) != 0);
}

}  // namespace

void Signals::reset() {
  threads_.clear();
  pending_.clear();
  const sigset_t set = set_of(first_mask_);
  if (real_mask_ != first_mask_) JOSTLE_REAL(pthread_sigmask)(SIG_SETMASK, &set, nullptr);
}

Signals::Thread& Signals::of(std::uint32_t thread) {
  steps_.scheduler.contexts().prepare_for_library();
  if (sigset_t real{}; threads_.empty()) {
    JOSTLE_REAL(pthread_sigmask)(SIG_BLOCK, nullptr, &real);
    real_mask_ = first_mask_ = bits_of(real);
    // Fibers keep references into it.
    threads_.reserve(steps_.scheduler.planned_threads() + Scheduler::most_started);
  }
  threads_.resize(std::max(threads_.size(), steps_.scheduler.fibers().size()), {first_mask_});
  return threads_[thread];
}

/// Signals from outside, and the children that it starts, go by the mask of the first thread.
void Signals::block_really() {
  const Set wanted = threads_[0].blocked & ~never_blocked;
  const sigset_t set = set_of(wanted);
  if (std::exchange(real_mask_, wanted) != wanted)
    JOSTLE_REAL(pthread_sigmask)(SIG_SETMASK, &set, nullptr);
}

void Signals::start(std::uint32_t child, const sigset_t* given) {
  if (given == nullptr && threads_.empty()) return;
  const Set inherited = mask();
  of(child) = {given == nullptr ? inherited : bits_of(*given)};
  std::erase_if(pending_, [&](const Pending& each) { return each.thread == child; });
  if (!pending_.empty()) steps_.scheduler.signal(child);
}

Signals::Set Signals::exchange_mask(Set blocked) {
  const Set old = std::exchange(own().blocked, blocked);
  if (!pending_.empty()) steps_.scheduler.signal(steps_.thread());
  return old;
}

void Signals::set_mask(Set blocked) {
  own().blocked = blocked;
  const LibraryScope scope(steps_.scheduler.contexts());
  block_really();
  deliver();
}

Signals::Set Signals::pending() {
  const Set blocked = mask();
  sigset_t real{};
  JOSTLE_REAL(sigpending)(&real);
  Set all = bits_of(real);
  for (const Pending& each : pending_) {
    if (each.thread.value_or(steps_.thread()) == steps_.thread()) all |= bit_of(each.info.si_signo);
  }
  steps_.scheduler.spins().note_hidden_change();
  return all & blocked;
}

bool Signals::accepts(std::uint32_t thread, int signal) {
  const Fiber& fiber = steps_.scheduler.fibers()[thread];
  const bool is_ending = fiber.state == Fiber::State::finished || fiber.next == StepKind::end;
  return (!is_ending || thread == steps_.thread()) &&
         (of(thread).blocked & ~of(thread).awaited & bit_of(signal)) == 0;
}

/// Linux prefers the first thread.
std::optional<std::uint32_t> Signals::choose_receiver(int signal) {
  if (accepts(0, signal)) return 0;
  std::vector<std::uint32_t> willing;
  for (std::uint32_t thread = 1; thread < steps_.scheduler.fibers().size(); ++thread) {
    if (accepts(thread, signal)) willing.push_back(thread);
  }
  if (willing.empty()) return std::nullopt;
  return willing[steps_.scheduler.choose(Choice::waiter,
                                         static_cast<std::uint32_t>(willing.size()))];
}

bool Signals::is_expected(int signal) {
  const bool is_blocked = ((mask() | of(0).blocked | own().awaited) & bit_of(signal)) != 0;
  const sighandler_t handler = action_of(signal).sa_handler;
  return is_blocked || (handler != SIG_DFL && handler != SIG_IGN);
}

void Signals::await_turn(const void* pc) {
  steps_.model().note_unknown_order("uses signals");
  Waitable(steps_, this, pc, Waitable::Touches::no)
      .await_turn(StepKind::lock, TurnPurpose::ordered);
}

void Signals::send(std::optional<std::uint32_t> thread, const siginfo_t& info, const void* pc) {
  const int signal = info.si_signo;
  // With an interrupt of the receiver.
  steps_.note_system_call(10 * virtual_microsecond);
  const bool is_for_process = !thread;
  if (is_for_process) thread = choose_receiver(signal);
  steps_.model().release(this);
  steps_.scheduler.note_change();
  if (steps_.tracer.is_on()) {
    steps_.tracer.add({.kind = StepKind::send_signal,
                       .value = static_cast<std::uint64_t>(signal),
                       .other = is_for_process ? 0 : *thread + 1},
                      pc);
  }
  const bool is_blocked = !thread || (of(*thread).blocked & bit_of(signal)) != 0;
  const auto is_the_same = [&](const Pending& each) {
    return each.info.si_signo == signal && each.is_for_process == is_for_process &&
           (is_for_process || each.thread == thread);
  };
  // Only real-time signals queue.
  if ((!is_blocked && is_ignored(signal, action_of(signal))) ||
      (signal < SIGRTMIN && std::ranges::any_of(pending_, is_the_same)))
    return;
  pending_.push_back({thread, is_for_process, info});
  update_descriptors();
  if (!thread || !accepts(*thread, signal)) return;
  if ((of(*thread).awaited & bit_of(signal)) != 0)
    return void(steps_.scheduler.wake(&of(*thread), 1));
  steps_.scheduler.signal(*thread);
  if (*thread == steps_.thread()) deliver();
}

void Signals::update_descriptors() {
  Set all = 0;
  for (const Pending& each : pending_) all |= bit_of(each.info.si_signo);
  descriptors_.table.for_each([&](int file, OpenFile& open) {
    if (open.kind == OpenFile::Kind::signals)
      descriptors_.set_readable(file, open, (open.signals & all) != 0), descriptors_.wake_ready();
  });
}

std::optional<siginfo_t> Signals::take(Set wanted) {
  auto first = pending_.end();
  for (auto each = pending_.begin(); each != pending_.end(); ++each) {
    const int signal = each->info.si_signo;
    // The thread that it was meant for may have blocked it since, or ended.
    const bool is_free = each->is_for_process && (!each->thread || !accepts(*each->thread, signal));
    if ((wanted & bit_of(signal)) != 0 && (is_free || each->thread == steps_.thread()) &&
        (first == pending_.end() || signal < first->info.si_signo))
      first = each;
  }
  if (first == pending_.end()) return std::nullopt;
  const siginfo_t info = first->info;
  pending_.erase(first);
  steps_.model().acquire(this);
  steps_.scheduler.note_change();
  steps_.scheduler.wake(takings(), SIZE_MAX);
  update_descriptors();
  return info;
}

bool Signals::has_pending_from(int timer) const {
  return std::ranges::any_of(pending_, [&](const Pending& each) {
    return each.info.si_code == SI_TIMER && each.info.si_timerid == timer;
  });
}

Wakeup Signals::sleep(Set wanted, VirtualTime deadline, const char* function, const void* pc) {
  if (const std::optional<Wakeup> handled = deliver()) return *handled;
  if (has_children_) steps_.give_up("waits for a signal, which another process may send");
  if (steps_.tracer.is_on())
    steps_.tracer.add({.kind = StepKind::sleep, .value = UINT64_MAX, .function = function}, pc);
  own().awaited = wanted;
  const Wakeup wakeup = steps_.scheduler.sleep_on(&own(), deadline, SpuriousWakeup::ruled_out);
  own().awaited = 0;
  return wakeup;
}

int Signals::await(Set wanted, VirtualTime deadline, siginfo_t& info, const char* function,
                   const void* pc) {
  await_turn(pc);
  for (;;) {
    if (const std::optional<siginfo_t> taken = take(wanted)) return info = *taken, 0;
    if (deadline <= steps_.scheduler.time()) return steps_.scheduler.note_read(this, pc), EAGAIN;
    const Wakeup wakeup = sleep(wanted, deadline, function, pc);
    if (wakeup == Wakeup::interrupted || is_by_signal(wakeup)) return EINTR;
  }
}

int Signals::suspend(Set blocked, const void* pc) {
  await_turn(pc);
  const Set usual = exchange_mask(blocked);
  while (sleep(0, no_timeout, "sigsuspend", pc) == Wakeup::spurious) continue;
  set_mask(usual);
  return EINTR;
}

bool Signals::handle(siginfo_t& info, bool& restarts) {
  const int signal = info.si_signo;
  const struct sigaction action = action_of(signal);
  if (is_ignored(signal, action)) return false;
  // The engine's own handlers of these need the context of a real fault.
  const auto* handler = reinterpret_cast<const void*>(action.sa_handler);
  const bool is_engines =
      (faults & bit_of(signal)) != 0 && is_in_engines_module(handler) && !is_subject_code(handler);
  if (action.sa_handler == SIG_DFL || is_engines) {
    if ((stopping & bit_of(signal)) != 0) steps_.give_up("stops its own process");
    std::array<char, 64> text{};
    std::snprintf(text.data(), text.size(), "signal %d (%s)", signal, strsignal(signal));
    steps_.crash(text.data(), __builtin_return_address(0));
  }
  if ((static_cast<unsigned>(action.sa_flags) & SA_RESETHAND) != 0) std::signal(signal, SIG_DFL);
  restarts &= (action.sa_flags & SA_RESTART) != 0;
  steps_.trace(StepKind::handle_signal, nullptr, __builtin_return_address(0),
               static_cast<std::uint64_t>(signal));

  ucontext_t context;
  if ((action.sa_flags & SA_SIGINFO) != 0) getcontext(&context);
  Fiber& fiber = steps_.scheduler.self();
  const Thread before = own();
  const bool was_handling = std::exchange(fiber.is_handling, true);
  context.uc_sigmask = set_of(before.blocked);
  own() = {before.blocked | bits_of(action.sa_mask) |
               ((action.sa_flags & SA_NODEFER) != 0 ? 0 : bit_of(signal)),
           0, before.interrupted_mask.value_or(before.blocked)};
  (action.sa_flags & SA_SIGINFO) != 0 ? action.sa_sigaction(signal, &info, &context)
                                      : action.sa_handler(signal);
  own() = before;
  fiber.is_handling = was_handling;
  block_really();
  return true;
}

std::optional<Wakeup> Signals::deliver() {
  if (pending_.empty()) return std::nullopt;
  const LibraryScope scope(steps_.scheduler.contexts());
  bool has_run = false;
  bool restarts = true;
  while (std::optional<siginfo_t> info = take(~(mask() | own().awaited)))
    has_run |= handle(*info, restarts);
  if (!has_run) return std::nullopt;
  return restarts ? Wakeup::restarted : Wakeup::signalled;
}

void Signals::leave_handlers(bool restores_mask) {
  if (threads_.empty() || !own().interrupted_mask) return;
  steps_.scheduler.self().is_handling = false;
  const Set before = *std::exchange(own().interrupted_mask, std::nullopt);
  if (restores_mask) set_mask(before);
}

}  // namespace jostle
