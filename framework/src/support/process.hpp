#pragma once

#include <string>
#include <vector>

#include "support/child.hpp"
#include "support/descriptor.hpp"

namespace jostle {

/// A program run with no shell, with what it prints kept in memory.
class Process {
 public:
  /// `prepare` runs in the child.
  Process(const std::vector<std::string>& words, const std::function<void()>& prepare);
  /// Makes the calling process that program.
  [[noreturn]] static void become(const std::vector<std::string>& words);

  Child& child() { return child_; }
  std::string output() const;
  /// The last line on its standard error.
  std::string complaint() const;

 private:
  Descriptor output_;
  Descriptor errors_;
  Child child_;
};

}  // namespace jostle
