#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "engines/fibers/scheduling/scheduler.hpp"
#include "engines/fibers/watchers/step.hpp"

namespace jostle {

/// Writes down the steps of a round, for a replay that is to be shown. Other rounds leave it off.
class Tracer {
 public:
  /// The parts of a long round that are worth tracing, as an untraced run of it has shown them.
  struct Focus {
    /// The first and the last number of some stretches of steps.
    std::vector<std::pair<std::uint64_t, std::uint64_t>> stretches = {};
    /// What `next_step` gave for the accesses that are at fault, in ascending order.
    std::vector<std::uint32_t> moments = {};
    /// The block whose allocation and release matter.
    const void* block = nullptr;
    bool follows_all_blocks = false;
  };
  struct Origin {
    std::uint32_t parent = 0;
    Frames frames = {};
  };

  explicit Tracer(const Scheduler& scheduler) : scheduler_(scheduler) {}

  void reset(bool is_on);
  bool is_on() const { return is_on_; }
  void stop() { is_on_ = false; }
  /// For the rounds that follow.
  void narrow_to(Focus focus) { focus_ = std::move(focus); }
  bool follows(const void* block) const {
    return is_on_ && (!focus_ || focus_->follows_all_blocks || focus_->block == block);
  }

  // For the running fiber, while it is on.
  /// It is about to take a step there, and others may run first.
  void intends(const void* pc);
  /// Fills in the thread and the frames.
  void add(Step step, const void* pc);
  void add(StepKind kind, const void* object, std::uint64_t value, const void* pc);
  void add_plain(Step step, std::size_t size, const void* pc);
  void add_crash(const void* pc);
  /// The thread has printed so since its last step.
  void add_failed_check();
  void note_start(std::uint32_t child, const void* pc);
  /// A plain write's hook comes before the write, so its value is read at the next hook.
  void complete_plain_write() {
    if (write_is_open_) [[unlikely]]
      read_written_value();
  }
  /// The index that the next step will get. While it is off, a number by which a focus finds it.
  std::uint32_t next_step() const { return is_on_ ? length_ : moment(); }
  /// Who started each thread, and where. It is blank for those of the plan.
  const std::vector<Origin>& origins() const { return origins_; }

  const std::vector<Step>& steps() const { return steps_; }
  /// Where the thread last was, or was about to step.
  Frames whereabouts(std::size_t thread) const {
    return thread < whereabouts_.size() ? whereabouts_[thread] : Frames();
  }

 private:
  std::uint32_t moment() const { return static_cast<std::uint32_t>(scheduler_.activity); }
  bool is_at_fault() const { return std::ranges::binary_search(focus_->moments, moment()); }
  bool is_in_focus() const;
  void append(Step step, const void* pc);
  void read_written_value();

  const Scheduler& scheduler_;
  bool is_on_ = false;
  bool write_is_open_ = false;
  std::uint32_t length_ = 0;
  std::uint64_t latest_traced_ = 0;
  std::vector<Step> steps_;
  std::vector<Frames> whereabouts_;
  std::vector<Origin> origins_;
  std::optional<Focus> focus_;
};

}  // namespace jostle
