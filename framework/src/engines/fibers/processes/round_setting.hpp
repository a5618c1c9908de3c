#pragma once

#include "engines/common/symbols.hpp"
#include "engines/fibers/watchers/step.hpp"
#include "result/result.hpp"
#include "support/captured_output.hpp"

namespace jostle {

/// What surrounds the process of a round: its output and its files.
class RoundSetting {
 public:
  RoundSetting() = default;
  RoundSetting(const RoundSetting&) = delete;
  RoundSetting& operator=(const RoundSetting&) = delete;
  virtual ~RoundSetting() = default;

  // In the parent.

  virtual void begin_round() = 0;
  /// False if the round must be run again, since it met another copy.
  virtual bool end_round(pid_t /*process*/, bool /*has_ended_by_itself*/) { return true; }
  /// Adds what the latest round printed to a finding of it.
  virtual void add_output(Finding& finding) const = 0;

  // In the round's process.

  virtual void enter() = 0;
  /// Whether it has printed that a check failed. This is asked at every turn.
  virtual bool has_failed_check() { return false; }
  /// Whether the race of these two steps is not to be reported.
  virtual bool excuses(const Step& /*earlier*/, const Step& /*later*/, Symbols& /*symbols*/) const {
    return false;
  }
};

/// That of a scenario's program.
class ProgramSetting final : public RoundSetting {
 public:
  void begin_round() override { output_.clear(); }
  void add_output(Finding& finding) const override { finding.output = output_.tail(); }
  void enter() override { output_.capture(); }

 private:
  CapturedOutput output_;
};

}  // namespace jostle
