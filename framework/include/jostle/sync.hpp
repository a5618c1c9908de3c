#pragma once

#include <cstddef>
#include <string>
#include <type_traits>
#include <utility>

#include "jostle/detail/sync_state.hpp"

// Scenarios for locks, semaphores, latches and barriers. A type with the standard library's method
// names and constructors needs no settings; for any other, name each method with its adapter. Each
// claims to be deadlock-free, race-free and safe on weak memory, unless it says otherwise.
namespace jostle {

// A setter for each method, and `take_standard_NAME`, which uses the one of that name if there is
// one. NOLINTBEGIN(bugprone-macro-parentheses)
#define JOSTLE_SYNC_METHOD(Kind, name, ...)                                                        \
 public:                                                                                           \
  template <class F>                                                                               \
  Kind& name(F method) {                                                                           \
    name##_ = detail::harness_method<Object>(method __VA_OPT__(, ) __VA_ARGS__);                   \
    return *this;                                                                                  \
  }                                                                                                \
                                                                                                   \
 private:                                                                                          \
  void take_standard_##name() {                                                                    \
    if constexpr (requires(Object & object) { object.name(__VA_ARGS__); })                         \
      name##_ =                                                                                    \
          detail::harness_method<Object>([](Object& object) { return object.name(__VA_ARGS__); }); \
  }                                                                                                \
  detail::HarnessMethod<Object> name##_;
// NOLINTEND(bugprone-macro-parentheses)

/// Each call takes the lock in one of its ways, touches plain data, and releases it. A try may
/// fail.
template <class Object>
class Lock : public detail::HarnessBuilder<Lock<Object>, Object, detail::CriticalSection> {
  JOSTLE_SYNC_METHOD(Lock, lock)
  JOSTLE_SYNC_METHOD(Lock, try_lock)
  JOSTLE_SYNC_METHOD(Lock, try_lock_for, detail::short_timeout)
  JOSTLE_SYNC_METHOD(Lock, unlock)
  JOSTLE_SYNC_METHOD(Lock, lock_shared)
  JOSTLE_SYNC_METHOD(Lock, try_lock_shared)
  JOSTLE_SYNC_METHOD(Lock, try_lock_shared_for, detail::short_timeout)
  JOSTLE_SYNC_METHOD(Lock, unlock_shared)

 public:
  /// The object is made with no arguments, or else with the number of threads.
  explicit Lock(std::string name) : Lock::HarnessBuilder(std::move(name), "lock") {
    if constexpr (std::is_default_constructible_v<Object>) {
      this->create([] { return Object(); });
    } else if constexpr (std::is_constructible_v<Object, std::size_t>) {
      this->create([](const Round& round) { return Object(round.threads); });
    }
    take_standard_lock(), take_standard_try_lock(), take_standard_try_lock_for(),
        take_standard_unlock();
    take_standard_lock_shared(), take_standard_try_lock_shared();
    take_standard_try_lock_shared_for(), take_standard_unlock_shared();
  }

  detail::Description description() const {
    detail::Description all = Lock::HarnessBuilder::description();
    const auto add = [&](const char* name, const auto& take, const auto& release, bool is_shared) {
      if (!take) return;
      if (!release) all.mistake = std::string("has ") + name + ", but no method that undoes it";
      Lock::add_call(all, name,
                     [=](Object& object, detail::CriticalSection& section, Thread thread) {
                       if (!take(object, thread)) return;
                       is_shared ? section.run_shared() : section.run_alone();
                       release(object, thread);
                     });
    };
    add("lock", lock_, unlock_, false);
    add("try_lock", try_lock_, unlock_, false);
    add("try_lock_for", try_lock_for_, unlock_, false);
    add("lock_shared", lock_shared_, unlock_shared_, true);
    add("try_lock_shared", try_lock_shared_, unlock_shared_, true);
    add("try_lock_shared_for", try_lock_shared_for_, unlock_shared_, true);
    return all;
  }
};

/// Each call takes a permit and gives it back. With one permit it also touches plain data.
template <class Object>
class Semaphore
    : public detail::HarnessBuilder<Semaphore<Object>, Object, detail::CriticalSection> {
  JOSTLE_SYNC_METHOD(Semaphore, acquire)
  JOSTLE_SYNC_METHOD(Semaphore, try_acquire)
  JOSTLE_SYNC_METHOD(Semaphore, try_acquire_for, detail::short_timeout)
  JOSTLE_SYNC_METHOD(Semaphore, release)

 public:
  /// The object is made with its permits, which `create` finds in `Round::capacity`.
  explicit Semaphore(std::string name) : Semaphore::HarnessBuilder(std::move(name), "semaphore") {
    if constexpr (std::is_constructible_v<Object, int>)
      this->create([](const Round& round) { return Object(static_cast<int>(round.capacity)); });
    permits(1, 2);
    if constexpr (requires { Object::max(); }) {
      if (Object::max() < 2) permits(1);
    }
    take_standard_acquire(), take_standard_try_acquire(), take_standard_try_acquire_for();
    take_standard_release();
  }

  /// Rounds vary among these.
  template <class... Counts>
  Semaphore& permits(Counts... counts) {
    this->settings().capacities = {static_cast<std::size_t>(counts)...};
    return *this;
  }

  detail::Description description() const {
    detail::Description all = Semaphore::HarnessBuilder::description();
    if (!release_) all.mistake = "has no method release";
    const auto add = [&](const char* name, const auto& take) {
      if (!take) return;
      Semaphore::add_call(
          all, name,
          [take, give = release_](Object& object, detail::CriticalSection& section, Thread thread) {
            if (!take(object, thread)) return;
            section.run_with_permit();
            give(object, thread);
          });
    };
    add("acquire", acquire_);
    add("try_acquire", try_acquire_);
    add("try_acquire_for", try_acquire_for_);
    return all;
  }
};

/// Each thread counts down once, and may then wait. The object is made with the number of threads.
template <class Object>
class Latch : public detail::HarnessBuilder<Latch<Object>, Object, detail::Arrivals> {
  JOSTLE_SYNC_METHOD(Latch, count_down)
  JOSTLE_SYNC_METHOD(Latch, wait)
  JOSTLE_SYNC_METHOD(Latch, try_wait)
  JOSTLE_SYNC_METHOD(Latch, arrive_and_wait)

 public:
  explicit Latch(std::string name) : Latch::HarnessBuilder(std::move(name), "latch") {
    this->settings().planning = detail::Planning::one_call_each;
    if constexpr (std::is_constructible_v<Object, int>)
      this->create([](const Round& round) { return Object(static_cast<int>(round.threads)); });
    take_standard_count_down(), take_standard_wait(), take_standard_try_wait();
    take_standard_arrive_and_wait();
  }

  detail::Description description() const {
    detail::Description all = Latch::HarnessBuilder::description();
    if (!wait_ && !try_wait_ && !arrive_and_wait_) all.mistake = "has no method that waits";
    using Method = detail::HarnessMethod<Object>;
    const auto add = [&](const char* name, const Method& arrive, const Method& passes) {
      if (!arrive || !passes) return;
      Latch::add_call(all, name, [=](Object& object, detail::Arrivals& arrivals, Thread thread) {
        arrivals.arrive(thread);
        arrive(object, thread);
        if (passes(object, thread)) arrivals.pass(thread);
      });
    };
    add("count_down", count_down_, [](Object&, Thread) { return false; });
    add("count_down_then_wait", count_down_, wait_);
    add("count_down_then_try_wait", count_down_, try_wait_);
    add("arrive_and_wait", arrive_and_wait_, [](Object&, Thread) { return true; });
    return all;
  }
};

/// All threads go through the same number of phases. The object is made with the number of threads.
template <class Object>
class Barrier : public detail::HarnessBuilder<Barrier<Object>, Object, detail::Arrivals> {
  JOSTLE_SYNC_METHOD(Barrier, arrive_and_wait)

 public:
  explicit Barrier(std::string name) : Barrier::HarnessBuilder(std::move(name), "barrier") {
    this->settings().planning = detail::Planning::equal_calls;
    if constexpr (std::is_constructible_v<Object, int>)
      this->create([](const Round& round) { return Object(static_cast<int>(round.threads)); });
    take_standard_arrive_and_wait();
  }

  detail::Description description() const {
    detail::Description all = Barrier::HarnessBuilder::description();
    const auto add = [&](const char* name, const detail::HarnessMethod<Object>& wait) {
      Barrier::add_call(all, name, [=](Object& object, detail::Arrivals& arrivals, Thread thread) {
        arrivals.arrive(thread);
        wait(object, thread);
        arrivals.pass(thread);
      });
    };
    if (arrive_and_wait_) add("arrive_and_wait", arrive_and_wait_);
    if constexpr (requires(Object & object) { object.wait(object.arrive()); })
      add("arrive_then_wait",
          [](Object& object, Thread) { return object.wait(object.arrive()), true; });
    return all;
  }
};

#undef JOSTLE_SYNC_METHOD

}  // namespace jostle
