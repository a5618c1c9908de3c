#pragma once

#include "engines/fibers/search/strategies.hpp"

namespace jostle {

/// Zhao and others' selectively uniform random walk. It picks one location that threads share, and
/// gives each interleaving of the steps on it the same chance: the next such step goes to a thread
/// in proportion to how many it has left, as counted in the round before. Other steps run at
/// random. It chooses at every step, and so avoids branches, which would be mispredicted.
class SelectiveWalk final : public RandomChoices {
 public:
  /// Its counts are of another plan.
  void forget() { steps_.clear(); }
  void start(Random random);
  /// What it has learned from a round in another process.
  void carry(Packet& packet) { packet.carry(steps_, threads_, candidates_); }
  Turn next(Scheduler& scheduler) override;

 private:
  using Address = const volatile void*;

  struct Taken {
    std::uint32_t thread;
    /// If it began a call: that call's bit.
    std::uint32_t call;
    Address address;
  };
  struct Counts {
    std::uint32_t left = 0;
    /// The calls that began with a selected step. Those 32 apart share a bit.
    std::uint32_t selected_calls = 0;
  };

  static std::uint32_t bit_of_next_call(const Fiber& fiber) {
    return std::uint32_t{fiber.next == StepKind::invoke} << fiber.calls_finished % 32;
  }
  Turn take(std::uint32_t thread, std::span<const Fiber> fibers) {
    steps_.push_back({thread, bit_of_next_call(fibers[thread]), nullptr});
    return {thread, 1};
  }
  void provide(std::size_t threads);
  Address pick_location();
  std::uint32_t is_selected(Address address) const {
    return std::uint32_t{target_ == nullptr} | std::uint32_t{address == target_};
  }
  std::uint32_t pick_by_weight(const Scheduler& scheduler, std::size_t threads, std::uint32_t dice);

  /// Of this round, or before it starts, of the one before.
  std::vector<Taken> steps_;
  /// Null for all locations.
  Address target_ = nullptr;
  /// As of the latest step.
  std::size_t threads_ = 0;
  /// For each thread of this round or of the one before.
  std::vector<Counts> counts_;
  /// Who is to take the next selected step.
  std::uint32_t intended_ = 0;
  std::uint32_t steps_alone_ = 0;
  std::vector<std::uint32_t> candidates_;
};

}  // namespace jostle
