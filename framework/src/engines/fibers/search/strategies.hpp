#pragma once

#include <span>
#include <vector>

#include "engines/fibers/scheduling/scheduler.hpp"
#include "support/packet.hpp"
#include "support/random.hpp"

namespace jostle {

/// Makes the choices other than who runs at random.
class RandomChoices : public Strategy {
 public:
  std::uint32_t choose(Choice choice, std::uint32_t options) final;

 protected:
  void reseed(Random random);
  /// Half of a random number gives one below the bound.
  static std::uint32_t scaled(std::uint32_t dice, std::size_t bound) {
    return static_cast<std::uint32_t>(dice * std::uint64_t{bound} >> 32);
  }
  Random random_{0};

 private:
  /// One unusual choice in this many.
  std::uint32_t rarity_ = 2;
};

/// Turns of random length by random threads.
class RandomWalk final : public RandomChoices {
 public:
  void start(Random random);
  Turn next(Scheduler& scheduler) override;

 private:
  std::uint32_t longest_turn_ = 1;
};

/// Burckhardt and others' probabilistic concurrency testing: the thread of highest priority runs,
/// and at a few random steps it drops to the lowest. In long rounds the steps are often drawn by
/// their site, so that a loop of a thousand steps gets no more of them than the store after it.
class Pct final : public RandomChoices {
 public:
  /// The points are spread over as many contested steps as the round before had.
  void start(Random random, std::size_t threads);
  /// What it has learned from a round in another process.
  void carry(Packet& packet) { packet.carry(contested_, sites_); }
  Turn next(Scheduler& scheduler) override;

 private:
  struct SiteCount {
    const void* pc;
    std::uint32_t count;
  };

  void draw_sites();
  bool is_at_drawn_site(const Fiber& fiber);
  void demote(std::uint32_t thread);

  bool goes_by_site_ = false;
  /// How often the latest round by site came to each.
  std::vector<SiteCount> sites_;
  /// Each is a change point when its count runs out.
  std::vector<SiteCount> drawn_;
  std::vector<std::uint32_t> by_priority_;
  /// Descending.
  std::vector<std::uint64_t> change_points_;
  /// Steps at which more than one thread could run.
  std::uint64_t contested_ = 0;
  /// The most of them in a recent round.
  std::uint64_t longest_ = 0;
  std::uint64_t steps_at_last_turn_ = 0;
  bool last_turn_contested_ = false;
};

/// Depth-first through all schedules with at most so many preemptions, and through all choices. A
/// switch away from a thread that sleeps, spins or has finished is no preemption.
class Exhaustive final : public Strategy {
 public:
  explicit Exhaustive(std::uint32_t most_preemptions) : most_preemptions_(most_preemptions) {}

  /// Moves on to the next schedule; false if there is none.
  bool advance(const Scheduler& scheduler);
  /// False once a round has differed from its twin before, or gave way to a fair schedule.
  bool is_complete() const { return complete_; }
  /// Where it has advanced to in another process.
  void carry(Packet& packet) { packet.carry(forks_, complete_); }

  Turn next(Scheduler& scheduler) override;
  std::uint32_t choose(Choice /*choice*/, std::uint32_t options) override {
    return decide(options);
  }

 private:
  struct Fork {
    std::uint32_t taken;
    std::uint32_t options;
  };

  std::uint32_t decide(std::uint32_t options);

  std::uint32_t most_preemptions_;
  std::uint32_t preemptions_ = 0;
  bool complete_ = true;
  bool has_begun_ = false;
  std::vector<Fork> forks_;
  std::size_t depth_ = 0;
  std::vector<std::uint32_t> candidates_;
};

/// Follows recorded turns and choices as far as they fit, and then lets threads run on.
class Script final : public Strategy {
 public:
  Script(std::span<const Turn> turns, std::span<const std::uint32_t> choices,
         std::uint64_t first_step = 0)
      : turns_(turns), choices_(choices), turn_began_(first_step) {}

  Turn next(Scheduler& scheduler) override;
  std::uint32_t choose(Choice choice, std::uint32_t options) override;
  /// Skips the turns that are over, or do not fit.
  bool has_turn_left(const Scheduler& scheduler);
  bool has_ended() const { return turns_.empty(); }

 private:
  std::span<const Turn> turns_;
  std::span<const std::uint32_t> choices_;
  std::uint64_t turn_began_;
};

/// Follows a script, and then another strategy.
class Branch final : public Strategy {
 public:
  Branch(std::span<const Turn> turns, std::span<const std::uint32_t> choices, Strategy& then)
      : script_(turns, choices), then_(then) {}

  Turn next(Scheduler& scheduler) override {
    return (script_.has_turn_left(scheduler) ? script_ : then_).next(scheduler);
  }
  std::uint32_t choose(Choice choice, std::uint32_t options) override {
    return (script_.has_ended() ? then_ : script_).choose(choice, options);
  }

 private:
  Script script_;
  Strategy& then_;
};

}  // namespace jostle
