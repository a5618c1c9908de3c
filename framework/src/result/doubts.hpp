#pragma once

#include <string_view>

#include "result/result.hpp"

namespace jostle {

/// The guarantee that a finding speaks against.
Kind guarantee_of(const Finding& finding);

/// Takes what a finding has added to the tallies out of the result, which is not to have the
/// finding itself. Its guarantee is then unknown. `why` follows "a finding (crash)".
void doubt(const Finding& finding, Result& result,
           std::string_view why = "did not show again in a fresh process");
/// The same for a finding that the result has.
void withdraw(Kind kind, Result& result,
              std::string_view why = "did not show again in a fresh process");

}  // namespace jostle
