#include "run/provenance.hpp"

#include <fmt/core.h>
#include <sys/utsname.h>

#include <fstream>

#include "support/parallel.hpp"
#include "support/text.hpp"

// cmake/seal adds these to the executable, as text that ends in a zero.
extern "C" [[gnu::weak]] const char jostle_build_flags[];   // NOLINT(modernize-avoid-c-arrays)
extern "C" [[gnu::weak]] const char jostle_build_commit[];  // NOLINT(modernize-avoid-c-arrays)

namespace jostle {
namespace {

std::string processor_name() {
  std::ifstream info("/proc/cpuinfo");
  for (std::string line; std::getline(info, line);) {
    if (line.starts_with("model name")) return std::string(trim(line.substr(line.find(':') + 1)));
  }
  return "unknown processor";
}

std::string text_at(const char* text) { return text == nullptr ? "" : std::string(trim(text)); }

}  // namespace

Provenance provenance_of(const detail::Description& scenario) {
  utsname system{};
  uname(&system);
  return {utc_now(),
          fmt::format("{}, {}, {} {}", processor_name(), counted(allowed_cpu_count(), "CPU"),
                      system.sysname, system.machine),
          scenario.compiler,
          text_at(jostle_build_flags),
          text_at(jostle_build_commit),
          ""};
}

}  // namespace jostle
