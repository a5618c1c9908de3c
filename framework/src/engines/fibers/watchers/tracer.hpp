#pragma once

#include <string>
#include <vector>

#include "engines/fibers/scheduling/scheduler.hpp"
#include "engines/fibers/watchers/step.hpp"

namespace jostle {

/// Writes down the steps of a round, for a replay that is to be shown. Other rounds leave it off.
class Tracer {
 public:
  explicit Tracer(const Scheduler& scheduler) : scheduler_(scheduler) {}

  void reset(bool is_on);
  bool is_on() const { return is_on_; }
  void stop() { is_on_ = false; }

  // For the running fiber, while it is on.
  /// It is about to take a step there, and others may run first.
  void intends(const void* pc);
  /// Fills in the thread and the frames.
  void add(Step step, const void* pc);
  void add(StepKind kind, const void* object, std::uint64_t value, const void* pc);
  void add_plain(Step step, std::size_t size, const void* pc);
  void add_crash(const void* pc);
  /// A plain write's hook comes before the write, so its value is read at the next hook.
  void complete_plain_write() {
    if (write_is_open_) [[unlikely]]
      read_written_value();
  }
  /// The index that the next step will get.
  std::uint32_t next_step() const { return length_; }

  const std::vector<Step>& steps() const { return steps_; }
  /// Where the thread last was, or was about to step.
  Frames whereabouts(std::size_t thread) const {
    return thread < whereabouts_.size() ? whereabouts_[thread] : Frames();
  }

 private:
  void append(Step step, const void* pc);
  void read_written_value();

  const Scheduler& scheduler_;
  bool is_on_ = false;
  bool write_is_open_ = false;
  std::uint32_t length_ = 0;
  std::vector<Step> steps_;
  std::vector<Frames> whereabouts_;
};

}  // namespace jostle
