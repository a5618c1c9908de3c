#pragma once

#include <string>
#include <vector>

#include "support/child.hpp"
#include "support/descriptor.hpp"
#include "support/topology.hpp"

namespace jostle {

/// A program run with no shell, on the given CPUs, with what it prints kept in memory.
class Process {
 public:
  Process(const std::vector<std::string>& words, const Topology& cpus);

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
