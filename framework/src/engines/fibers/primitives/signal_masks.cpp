#include "engines/fibers/primitives/signal_masks.hpp"

#include <unistd.h>

#include <cerrno>
#include <cstring>

#include "engines/common/real_functions.hpp"

namespace jostle {
namespace {

constexpr std::uint64_t bit_of(int signal) { return std::uint64_t{1} << (signal - 1); }

/// The kernel ends a process that blocks those of a fault. The last is the engine's timer.
constexpr std::uint64_t never_blocked = bit_of(SIGSEGV) | bit_of(SIGBUS) | bit_of(SIGFPE) |
                                        bit_of(SIGILL) | bit_of(SIGTRAP) | bit_of(SIGVTALRM);

std::uint64_t bits_of(const sigset_t& set) { return set.__val[0]; }
sigset_t set_of(std::uint64_t bits) { return {{bits}}; }

void block_really(std::uint64_t bits) {
  const sigset_t set = set_of(bits & ~never_blocked);
  JOSTLE_REAL(pthread_sigmask)(SIG_SETMASK, &set, nullptr);
}

}  // namespace

void SignalMasks::reset() {
  // What is still pending was for threads that are gone.
  Signals blocked = 0;
  for (const Mask& mask : masks_) blocked |= mask.blocked;
  const sigset_t set = set_of(blocked & ~first_);
  for (const timespec at_once{}; sigtimedwait(&set, nullptr, &at_once) > 0;) continue;
  block_really(first_);
  masks_.clear();
}

SignalMasks::Mask& SignalMasks::of(std::uint32_t thread) {
  steps_.scheduler.contexts().prepare_for_library();
  if (sigset_t real{}; masks_.empty())
    JOSTLE_REAL(pthread_sigmask)(SIG_BLOCK, nullptr, &real), first_ = bits_of(real);
  masks_.resize(std::max(masks_.size(), steps_.scheduler.fibers().size()), {first_});
  return masks_[thread];
}

template <class Act>
void SignalMasks::with_own_mask(const Act& act) {
  Mask& own = of(steps_.thread());
  const Signals blocked = own.blocked, due = own.pending & ~blocked;
  own.pending &= blocked;
  // A handler may let other fibers run.
  const LibraryScope scope(steps_.scheduler.contexts());
  block_really(blocked);
  for (int signal = 1; signal < NSIG; ++signal)
    if ((due & bit_of(signal)) != 0) JOSTLE_REAL(raise)(signal);
  act();
  Signals any = 0;
  for (const Mask& mask : masks_) any |= mask.blocked;
  block_really(any);
}

void SignalMasks::start(std::uint32_t child, const sigset_t* given) {
  if (given == nullptr && masks_.empty()) return;
  const Signals inherited = of(steps_.thread()).blocked;
  of(child) = {given == nullptr ? inherited : bits_of(*given)};
  if (given != nullptr) with_own_mask([] {});
}

int SignalMasks::change(int how, const sigset_t* given, sigset_t* old) {
  if (given != nullptr && how != SIG_BLOCK && how != SIG_UNBLOCK && how != SIG_SETMASK)
    return EINVAL;
  Signals& blocked = of(steps_.thread()).blocked;
  const Signals before = blocked;
  if (given != nullptr) {
    const Signals bits = bits_of(*given) & ~(bit_of(SIGKILL) | bit_of(SIGSTOP));
    blocked = how == SIG_BLOCK ? before | bits : how == SIG_UNBLOCK ? before & ~bits : bits;
  }
  if (old != nullptr) *old = set_of(before);
  if (blocked != before) with_own_mask([] {});
  return 0;
}

int SignalMasks::send_to_thread(std::uint32_t thread, int signal) {
  if (signal <= 0 || signal >= NSIG) return signal == 0 ? 0 : EINVAL;
  if (thread != steps_.thread()) steps_.give_up("sends a signal to another thread");
  of(thread).pending |= bit_of(signal);
  with_own_mask([] {});
  return 0;
}

int SignalMasks::send_to_process(int signal) {
  if (signal <= 0 || signal >= NSIG) return signal == 0 ? 0 : EINVAL;
  // Any thread that does not block it may get it, and so this one may.
  const bool is_blocked = (of(steps_.thread()).blocked & bit_of(signal)) != 0;
  for (std::uint32_t thread = 0; is_blocked && thread < masks_.size(); ++thread) {
    if (steps_.scheduler.fibers()[thread].state != Fiber::State::finished &&
        (masks_[thread].blocked & ~never_blocked & bit_of(signal)) == 0)
      steps_.give_up("sends a signal to another thread");
  }
  with_own_mask([&] { JOSTLE_REAL(kill)(getpid(), signal); });
  return 0;
}

void SignalMasks::pending(sigset_t* signals) {
  const Signals blocked = of(steps_.thread()).blocked;
  JOSTLE_REAL(sigpending)(signals);
  *signals = set_of((bits_of(*signals) | of(steps_.thread()).pending) & blocked);
}

}  // namespace jostle
