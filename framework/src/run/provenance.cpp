#include "run/provenance.hpp"

#include <fmt/format.h>

#include "support/machine.hpp"
#include "support/text.hpp"

// cmake/seal adds these to the executable, as text that ends in a zero.
extern "C" [[gnu::weak]] const char jostle_build_flags[];   // NOLINT(modernize-avoid-c-arrays)
extern "C" [[gnu::weak]] const char jostle_build_commit[];  // NOLINT(modernize-avoid-c-arrays)

namespace jostle {
namespace {

std::string text_at(const char* text) { return text == nullptr ? "" : std::string(trim(text)); }

}  // namespace

Provenance provenance_of(const detail::Description& scenario) {
  return {utc_now(),
          machine_text(),
          scenario.compiler,
          text_at(jostle_build_flags),
          text_at(jostle_build_commit),
          ""};
}

}  // namespace jostle
