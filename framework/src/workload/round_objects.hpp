#pragma once

#include <array>
#include <span>
#include <vector>

#include "jostle/detail/description.hpp"
#include "workload/plan.hpp"

namespace jostle {

/// The work around the calls of a round. All threads finish one phase before the next starts.
enum class Phase : std::uint8_t { attach, create, take_tokens, drop_tokens, destroy, detach };

/// The others are for thread 0.
constexpr bool is_for_everyone(Phase phase) {
  return phase != Phase::create && phase != Phase::destroy;
}

/// The objects of one round, and the threads' tokens for them.
class RoundObjects {
 public:
  /// Comes before any phase, on one thread.
  void prepare(const detail::Description& scenario, const Round& round);
  static std::span<const Phase> phases_before(const detail::Description& scenario);
  static std::span<const Phase> phases_after(const detail::Description& scenario);
  void perform(Phase phase, std::size_t thread);
  /// A real thread's whole round: its phases, and `calls` in the middle. Thread 0 has prepared it.
  template <class Barrier, class Calls>
  void around(const detail::Description& scenario, std::size_t thread, Barrier& barrier,
              const Calls& calls) {
    const std::span<const Phase> before = phases_before(scenario);
    if (is_for_everyone(before[0])) barrier.arrive_and_wait();
    for (const Phase phase : before) {
      if (thread == 0 || is_for_everyone(phase)) perform(phase, thread);
      barrier.arrive_and_wait();
    }
    calls();
    for (const Phase phase : phases_after(scenario)) {
      barrier.arrive_and_wait();
      if (thread == 0 || is_for_everyone(phase)) perform(phase, thread);
    }
    if (is_for_everyone(before[0])) barrier.arrive_and_wait();
  }

  /// Forgets objects that are in no state to be destroyed.
  void abandon();
  /// The objects and then the tokens, each with its deleter.
  using Saved = std::vector<std::pair<void*, void (*)(void*)>>;
  Saved save() const;
  /// For objects whose memory has been put back as it was.
  void restore(const Saved& saved);

  Value call(const Action& action, std::size_t thread) const {
    void* token = tokens_.empty() ? nullptr : token_of(thread, action.object);
    const detail::Operation& operation = operations_[action.method];
    try {
      return operation.call(objects_[action.object].get(), Thread{thread, token}, action.a,
                            action.b);
    } catch (...) {
      if (scenario_->is_refusal == nullptr || !scenario_->is_refusal()) throw;
      return operation.refusal;
    }
  }
  void* object(std::size_t index) const { return objects_[index].get(); }

 private:
  void* token_of(std::size_t thread, std::size_t object) const {
    return tokens_[thread * scenario_->objects + object].get();
  }

  const detail::Description* scenario_ = nullptr;
  const detail::Operation* operations_ = nullptr;
  Round round_;
  bool has_bulk_ = false;
  std::vector<detail::Owned> objects_;
  std::vector<detail::Owned> tokens_;
};

}  // namespace jostle
