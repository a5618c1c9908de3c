#pragma once

#include <dlfcn.h>

#include <atomic>
#include <ctime>

#include "fibers/runtime.hpp"
#include "hooks/this_thread.hpp"

// What the stand-ins for the C library's locks and waits share. Defined in the executable, they
// also catch calls from shared libraries. Off the fibers each passes the call on.
namespace jostle {

inline void* next_definition(const char* name, std::atomic<void*>& known) {
  // Relaxed: every thread that looks it up finds the same address.
  void* address = known.load(std::memory_order_relaxed);
  if (address == nullptr) {
    // Condition variables have an older version, which dlsym may prefer.
    address = dlvsym(RTLD_NEXT, name, "GLIBC_2.3.2");
    if (address == nullptr) address = dlsym(RTLD_NEXT, name);
    known.store(address, std::memory_order_relaxed);
  }
  return address;
}

/// The C library's own function of this name.
#define JOSTLE_REAL(function)                                                          \
  [] {                                                                                 \
    static constinit std::atomic<void*> known{nullptr};                                \
    return reinterpret_cast<decltype(&::function)>(next_definition(#function, known)); \
  }()

#define JOSTLE_OFF_FIBERS(function, ...) \
  if (this_thread.runtime == nullptr) return JOSTLE_REAL(function)(__VA_ARGS__)

inline VirtualTime virtual_time_of(const timespec* time) {
  constexpr VirtualTime second = 1'000'000'000;
  if (time == nullptr || static_cast<VirtualTime>(time->tv_sec) >= no_timeout / second / 2)
    return no_timeout;
  return static_cast<VirtualTime>(time->tv_sec) * second + static_cast<VirtualTime>(time->tv_nsec);
}

/// The steps of a fiber on one lock, semaphore, condition variable or futex.
class Waitable {
 public:
  /// It must be made in the hook that the subject called.
  [[gnu::always_inline]] explicit Waitable(const volatile void* object)
      : runtime_(*this_thread.runtime),
        object_(const_cast<const void*>(object)),
        pc_(__builtin_return_address(0)) {}

  /// The same caller, on another object.
  Waitable on(const void* object) const {
    Waitable other = *this;
    other.object_ = object;
    return other;
  }

  std::uint32_t thread() const { return runtime_.scheduler().current(); }
  void await_turn(StepKind kind) const { runtime_.before(kind, pc_); }

  /// Repeats `attempt` until it succeeds. A timeout of 0 tries once. Woken threads compete afresh,
  /// so nothing here is fair.
  template <class Attempt>
  bool acquire(VirtualTime timeout, const Attempt& attempt) const {
    for (;;) {
      await_turn(StepKind::lock);
      if (attempt()) break;
      if (timeout == 0) runtime_.scheduler().looked(object_, pc_);
      if (timeout == 0 || !sleep(timeout)) return false;
    }
    if (MemoryModel* memory = runtime_.memory()) memory->acquire(object_);
    runtime_.may_take_effect();
    runtime_.scheduler().changed();
    note(StepKind::lock);
    return true;
  }

  void release() const {
    if (MemoryModel* memory = runtime_.memory()) memory->release(object_);
    runtime_.scheduler().changed();
    runtime_.scheduler().wake(object_, SIZE_MAX);
    note(StepKind::unlock);
  }

  bool sleep(VirtualTime timeout) const {
    note(StepKind::sleep);
    return runtime_.scheduler().sleep_on(object_, timeout);
  }

  std::size_t wake(std::size_t most) const {
    const std::size_t woken = runtime_.scheduler().wake(object_, most);
    if (woken > 0) runtime_.scheduler().changed();
    note(StepKind::wake, woken);
    return woken;
  }

  void yield() const {
    await_turn(StepKind::yield);
    note(StepKind::yield);
    runtime_.scheduler().idle(pc_);
  }

 private:
  void note(StepKind kind, std::uint64_t value = 0) const {
    if (runtime_.is_tracing())
      runtime_.trace(
          {.kind = kind, .address = reinterpret_cast<std::uintptr_t>(object_), .value = value},
          pc_);
  }

  Runtime& runtime_;
  const void* object_;
  const void* pc_;
};

}  // namespace jostle
