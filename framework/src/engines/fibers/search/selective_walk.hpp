#pragma once

#include <vector>

#include "engines/fibers/search/strategies.hpp"

namespace jostle {

/// Zhao and others' selectively uniform random walk. It picks one location that threads share, and
/// gives each interleaving of the steps on it the same chance: the next such step goes to a thread
/// in proportion to how many it has left, as counted in the round before. Other steps run at
/// random.
class SelectiveWalk final : public RandomChoices {
 public:
  /// Its counts are of another plan.
  void forget() { steps_.clear(); }
  void start(Random random);
  Turn next(Scheduler& scheduler) override;

 private:
  using Address = const volatile void*;
  struct Taken {
    std::uint32_t thread;
    /// If it began a call: which of its thread's, plus one.
    std::uint32_t call;
    Address address;
  };

  Address pick_location();
  bool is_selected(Address address) const { return target_ == nullptr || address == target_; }
  bool is_next_selected(const Fiber& fiber, std::uint32_t thread) const;
  void note_step(const Scheduler& scheduler);
  std::uint32_t pick_by_weight(const Scheduler& scheduler, bool only_eligible);

  /// Of this round, or before it starts, of the one before.
  std::vector<Taken> steps_;
  /// Null for all locations.
  Address target_ = nullptr;
  std::vector<std::uint32_t> left_;
  /// The calls that began with a selected step, as pairs of thread and call.
  std::vector<std::pair<std::uint32_t, std::uint32_t>> selected_calls_;
  std::uint32_t intended_ = 0;
  bool has_intended_ = false;
  std::vector<std::uint32_t> candidates_;
};

}  // namespace jostle
