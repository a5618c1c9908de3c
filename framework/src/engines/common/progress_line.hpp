#pragma once

#include <functional>

#include "engines/common/options.hpp"
#include "result/result.hpp"
#include "support/status_line.hpp"

namespace jostle {

/// While this lives, a terminal shows how far a long run has got.
class ProgressLine {
 public:
  ProgressLine(const Result& result, const RunOptions& options);
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;
  ~ProgressLine();

  /// For the loops that wait for a child. `so_far` is for an engine that knows more than the
  /// result.
  static void refresh(const std::function<Result()>& so_far = {});

 private:
  void show(const Result& result);

  static inline ProgressLine* current_ = nullptr;
  const Result& result_;
  const RunOptions& options_;
  Instant start_ = now();
  /// A short run shows nothing.
  Instant due_ = after(Seconds(2.5));
  pid_t process_ = getpid();
  StatusLine line_;
};

}  // namespace jostle
