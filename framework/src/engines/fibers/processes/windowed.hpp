#pragma once

#include <array>
#include <functional>
#include <optional>

#include "engines/fibers/search/schedule.hpp"
#include "engines/fibers/search/strategies.hpp"

namespace jostle {

/// A fair random schedule that follows from its seed alone, however often it is asked. Now and then
/// it holds a thread back for long. With seed 0, a thread runs until it stops.
class SeededWalk final : public Strategy {
 public:
  explicit SeededWalk(std::uint32_t seed);
  Turn next(Scheduler& scheduler) override;
  std::uint32_t choose(Choice choice, std::uint32_t options) override;

 private:
  void draw(const Scheduler& scheduler);

  bool is_plain_;
  Random random_;
  std::uint32_t longest_turn_;
  std::uint32_t holds_one_in_;
  std::uint32_t rarity_;
  std::optional<std::uint32_t> thread_;
  std::uint64_t turn_ends_ = 0;
  std::uint32_t calls_before_turn_ = 0;
  std::uint32_t held_ = 0;
  std::uint64_t hold_ends_ = 0;
};

/// The schedule of a round of any length, in bounded memory. Its opening is a SeededWalk. Then
/// comes a window, whose turns and choices are recorded. After that, threads run until they stop.
class Windowed final : public Strategy {
 public:
  /// It lives in memory that outlasts a crash.
  struct Record {
    std::uint32_t turn_count = 0;
    std::uint32_t choice_count = 0;
    std::array<Turn, 2048> turns;
    std::array<std::uint32_t, 8192> choices;
  };
  /// Who decides within the window.
  struct Window {
    /// Without one, it is the schedule's own turns.
    Strategy* strategy = nullptr;
    /// Or the opening goes on, so that its turns become known.
    bool continues_opening = false;
    std::uint64_t most_steps = UINT64_MAX;
  };

  /// `on_turn` is called before each turn, which if `is_stepwise` has one step.
  Windowed(const Schedule& schedule, Window window, Record& record, std::function<void()> on_turn,
           bool is_stepwise);

  Turn next(Scheduler& scheduler) override;
  std::uint32_t choose(Choice choice, std::uint32_t options) override;

 private:
  enum class Part : std::uint8_t { opening, window, rest };

  bool is_window_over(const Scheduler& scheduler);
  Turn next_in_window(Scheduler& scheduler);

  std::uint64_t window_begins_;
  Window window_;
  Record& record_;
  std::function<void()> on_turn_;
  bool is_stepwise_;
  Part part_ = Part::opening;
  SeededWalk opening_;
  Script script_;
  SeededWalk rest_{0};
  Strategy* in_window_;
  std::uint64_t turn_began_ = 0;
  std::uint32_t rare_events_ = 0;
};

}  // namespace jostle
