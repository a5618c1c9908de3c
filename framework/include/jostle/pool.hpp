#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "jostle/detail/harness.hpp"

namespace jostle {
namespace detail {

/// The slots that each thread holds. Its atomics are relaxed, so that only the pool orders them.
class SlotOwners {
 public:
  static constexpr std::uintptr_t none = UINTPTR_MAX;
  using Held = std::array<std::atomic<std::uintptr_t>, 2>;

  explicit SlotOwners(const Round& round) : held_(round.threads) {
    for (Held& own : held_) own[0] = own[1] = none;
  }
  SlotOwners(const SlotOwners&) = delete;
  ~SlotOwners() {
    for (std::size_t thread = 0; thread < held_.size(); ++thread) {
      while (gives_back && holds(Thread{thread}) > 0)
        gives_back(Thread{thread}, drop(Thread{thread}));
    }
  }

  std::size_t holds(Thread thread) const {
    const auto is_held = [&](std::size_t i) {
      return held_[thread.index][i].load(std::memory_order_relaxed) != none;
    };
    return is_held(1) ? 2 : is_held(0) ? 1 : 0;
  }

  void take(Thread thread, std::uintptr_t slot) {
    std::atomic<std::uintptr_t>& mine = held_[thread.index][holds(thread)];
    mine.store(slot, std::memory_order_relaxed);
    for (const Held& other : held_) {
      for (const auto& theirs : other) {
        require(&theirs == &mine || theirs.load(std::memory_order_relaxed) != slot,
                "The pool gave out a slot that still had an owner.");
      }
    }
  }

  std::uintptr_t drop(Thread thread) {
    return held_[thread.index][holds(thread) - 1].exchange(none, std::memory_order_relaxed);
  }

  /// So that the pool has all its slots when it is destroyed.
  std::function<void(Thread, std::uintptr_t)> gives_back;

 private:
  std::vector<Held> held_;
};

}  // namespace detail

/// Hands out slots, none of which may have two owners at once. A thread holds up to two.
template <class Object>
class Pool : public detail::HarnessBuilder<Pool<Object>, Object, detail::SlotOwners> {
 public:
  explicit Pool(std::string name) : Pool::HarnessBuilder(std::move(name), "pool") {
    this->settings().default_claims.clear();
    if constexpr (std::is_default_constructible_v<Object>) this->create([] { return Object(); });
  }

  /// Rounds vary among these, and pass theirs to the constructor.
  template <class... Sizes>
  Pool& capacity(Sizes... sizes) {
    this->settings().capacities = {static_cast<std::size_t>(sizes)...};
    if constexpr (std::is_constructible_v<Object, std::size_t> && !std::is_aggregate_v<Object>)
      this->create([](const Round& round) { return Object(round.capacity); });
    return *this;
  }

  /// `acquire` gives a pointer or an index without waiting. Null, a negative index or an empty
  /// optional says that there is none. `release` takes the slot back.
  template <class Acquire, class Release>
  Pool& slots(Acquire acquire, Release release) {
    using Given = detail::ResponseOf<Acquire, Object>;
    using Slot = std::decay_t<decltype(*unwrapped(std::declval<Given>()))>;
    const auto give_back = [release](Object& object, Thread thread, std::uintptr_t number) {
      if constexpr (std::is_pointer_v<Slot>) {
        detail::call(release, object, thread, reinterpret_cast<Slot>(number));
      } else {
        detail::call(release, object, thread, static_cast<Slot>(number));
      }
    };
    Pool::add_call(this->settings(), "acquire",
                   [=](Object& object, detail::SlotOwners& owners, Thread thread) {
                     if (owners.holds(thread) == 2) give_back(object, thread, owners.drop(thread));
                     const std::optional<Slot> slot =
                         unwrapped(detail::call(acquire, object, thread));
                     if (!slot) return;
                     if constexpr (std::is_pointer_v<Slot>) {
                       owners.take(thread, reinterpret_cast<std::uintptr_t>(*slot));
                     } else {
                       owners.take(thread, static_cast<std::uintptr_t>(*slot));
                     }
                   });
    Pool::add_call(this->settings(), "release",
                   [=](Object& object, detail::SlotOwners& owners, Thread thread) {
                     if (owners.holds(thread) > 0) give_back(object, thread, owners.drop(thread));
                   });
    give_back_ = give_back;
    return *this;
  }

  detail::Description description() const {
    detail::Description all = Pool::HarnessBuilder::description();
    if (!all.create) return all;
    all.create = [create = all.create, give_back = give_back_](const Round& round) {
      detail::Owned made = create(round);
      auto& harness = *static_cast<detail::Harness<Object, detail::SlotOwners>*>(made.get());
      harness.state.gives_back = [give_back, &harness](Thread thread, std::uintptr_t slot) {
        give_back(harness.object, thread, slot);
      };
      return made;
    };
    return all;
  }

 private:
  template <class Given>
  static auto unwrapped(Given given) {
    if constexpr (detail::is_optional<Given>) {
      return given;
    } else if constexpr (std::is_pointer_v<Given>) {
      return given == nullptr ? std::nullopt : std::optional(given);
    } else {
      return std::cmp_less(given, 0) ? std::nullopt : std::optional(given);
    }
  }

  std::function<void(Object&, Thread, std::uintptr_t)> give_back_;
};

}  // namespace jostle
