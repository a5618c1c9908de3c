#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "engines/common/test_request.hpp"
#include "result/result.hpp"
#include "support/descriptor.hpp"

namespace jostle {

/// What the latest run of a test has printed, on both its streams, and what that says of the run.
class TestOutput {
 public:
  explicit TestOutput(const TestRequest& request);

  /// Between runs.
  void clear();
  /// In the process of a run.
  void capture() const;
  /// It makes no system call unless there is something new.
  bool has_failed_check();

  /// Why a run that exits with this status has failed; nothing if it has not.
  std::optional<std::string> failure(int status) const;
  /// Whether its framework found no test of its name.
  bool lacks_test() const;
  /// Gives the finding the output, and its reason the message of the failed check.
  void add_to(Finding& finding) const;

 private:
  std::string_view text() const;

  const TestRequest& request_;
  FrameworkOutput framework_ = output_of(request_.framework);
  Descriptor file_;
  const char* mapped_ = nullptr;
  std::size_t searched_ = 0;
};

}  // namespace jostle
