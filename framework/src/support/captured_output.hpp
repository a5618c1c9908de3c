#pragma once

#include <string>

#include "support/descriptor.hpp"

namespace jostle {

/// What child processes print on both their streams, which outlasts their crash.
class CapturedOutput {
 public:
  CapturedOutput();

  void clear() const;
  /// In a child.
  void capture() const;
  /// Its last lines, with no line end after them.
  std::string tail() const;

 private:
  Descriptor file_;
};

}  // namespace jostle
