#pragma once

#include <string>
#include <vector>

#include "engines/fibers/scheduling/scheduler.hpp"
#include "engines/fibers/scheduling/step.hpp"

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
  void add_plain(Step step, std::size_t size, const void* pc);
  void add_crash(const void* pc);
  /// A plain write's hook comes before the write, so its value is read at the next hook.
  void complete_plain_write();
  /// The index that the next step will get.
  std::uint32_t next_step() const { return static_cast<std::uint32_t>(steps_.size()); }

  const std::vector<Step>& steps() const { return steps_; }
  /// Where the thread last was, or was about to step.
  Frames whereabouts(std::size_t thread) const {
    return thread < whereabouts_.size() ? whereabouts_[thread] : Frames();
  }

 private:
  void append(Step step, const void* pc);

  const Scheduler& scheduler_;
  bool is_on_ = false;
  bool write_is_open_ = false;
  std::vector<Step> steps_;
  std::vector<Frames> whereabouts_;
};

}  // namespace jostle
