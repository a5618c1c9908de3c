#include "support/machine.hpp"

#include <fmt/format.h>
#include <sys/utsname.h>

#include <fstream>

#include "support/parallel.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

std::string processor_name() {
  std::ifstream info("/proc/cpuinfo");
  for (std::string line; std::getline(info, line);) {
    if (line.starts_with("model name")) return std::string(trim(line.substr(line.find(':') + 1)));
  }
  return "unknown processor";
}

}  // namespace

std::string machine_text() {
  utsname system{};
  uname(&system);
  return fmt::format("{}, {}, {} {}", processor_name(), counted(allowed_cpu_count(), "CPU"),
                     system.sysname, system.machine);
}

}  // namespace jostle
