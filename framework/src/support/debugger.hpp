#pragma once

#include <fstream>
#include <string>

#include "support/text.hpp"

namespace jostle {

inline bool is_under_a_debugger() {
  std::ifstream status("/proc/self/status");
  for (std::string line; std::getline(status, line);) {
    if (line.starts_with("TracerPid:")) return trim(line.substr(line.find(':') + 1)) != "0";
  }
  return false;
}

}  // namespace jostle
