#pragma once

#include "engines/common/test_request.hpp"
#include "engines/fibers/processes/round_setting.hpp"
#include "executable/test_files.hpp"
#include "executable/test_output.hpp"
#include "result/suppressions.hpp"
#include "support/orphans.hpp"

namespace jostle {

/// What surrounds each run of a test: its output, its files, and the races that it is known to
/// have.
class TestSetting final : public RoundSetting {
 public:
  explicit TestSetting(const TestRequest& request);

  void begin_round() override { files.begin_run(), output.clear(); }
  bool end_round(pid_t process, bool has_ended_by_itself) override;
  void add_output(Finding& finding) const override { output.add_to(finding); }
  void enter() override;
  bool has_failed_check() override { return output.has_failed_check(); }
  bool excuses(const Step& earlier, const Step& later, Symbols& symbols) const override;

  TestOutput output;
  TestFiles files;
  Orphans orphans;
  Suppressions suppressions;

 private:
  bool is_suppressed(const Step& access, Symbols& symbols) const;
};

}  // namespace jostle
