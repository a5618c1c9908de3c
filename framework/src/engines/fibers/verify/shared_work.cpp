#include "engines/fibers/verify/shared_work.hpp"

#include <thread>

#include "support/interrupt.hpp"
#include "support/random.hpp"

namespace jostle {

class SharedWork::Guard {
 public:
  explicit Guard(State& state) : state_(state) {
    while (state.is_locked.exchange(true)) std::this_thread::yield();
  }
  Guard(const Guard&) = delete;
  Guard& operator=(const Guard&) = delete;
  ~Guard() { state_.is_locked = false; }

 private:
  State& state_;
};

bool SharedWork::join(Instant deadline) {
  // Each process must first learn the subject's loops for itself, and slows the others down.
  const Instant worth_it = part_way(std::min(after(Seconds(4)), deadline), 1.0 / 8);
  while (!state_->is_done && !is_stopped() && !interrupted() && now() < worth_it)
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  const Guard guard(*state_);
  if (state_->is_done || is_stopped()) return false;
  return ++state_->workers, true;
}

std::optional<SharedWork::Task> SharedWork::take(Instant deadline) {
  State& state = *state_;
  if (is_stopped()) return std::nullopt;
  if (const std::uint64_t plan = state.next_plan++; plan < plans_) return Task{plan, {}};
  for (bool is_counted = false; !is_stopped() && now() < deadline && !interrupted();
       std::this_thread::sleep_for(std::chrono::microseconds(100))) {
    const Guard guard(state);
    state.idle += std::exchange(is_counted, true) ? 0 : 1;
    if (state.has_offer.exchange(false)) {
      --state.idle;
      return Task{state.offered_plan,
                  {&offered_path_[0], &offered_path_[0] + state.offered_length}};
    }
    if (state.idle == state.workers) state.is_done = true;
    if (state.is_done) break;
  }
  return std::nullopt;
}

bool SharedWork::is_wanted() const {
  // Each split leads to more claims.
  return state_->idle.load(std::memory_order_relaxed) > 0 && !state_->has_offer &&
         state_->claims < claimed_.size() / 4;
}

bool SharedWork::offer(const Task& task) {
  const Guard guard(*state_);
  if (state_->has_offer || task.path.size() > offered_path_.size()) return false;
  state_->offered_plan = task.plan;
  state_->offered_length = task.path.size();
  std::ranges::copy(task.path, &offered_path_[0]);
  return state_->has_offer = true;
}

bool SharedWork::claim(const Task& task) {
  std::uint64_t hash = mix(task.plan + 1);
  for (const std::uint32_t option : task.path) hash = mix(hash + option + 1);
  hash |= 1;
  const Guard guard(*state_);
  if (state_->claims + 1 == claimed_.size()) return stop(), false;
  std::size_t slot = hash / 2 % claimed_.size();
  for (; claimed_[slot] != 0; slot = (slot + 1) % claimed_.size()) {
    if (claimed_[slot] == hash) return false;
  }
  claimed_[slot] = hash;
  ++state_->claims;
  return true;
}

}  // namespace jostle
