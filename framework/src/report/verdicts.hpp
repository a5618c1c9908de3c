#pragma once

#include "report/result.hpp"

namespace jostle {

/// Sets a scenario's verdicts, and the basis of each, from its tallies and findings. A violation
/// carries over to every guarantee that implies the violated one. Claims play no part.
void settle_verdicts(Result& result);

}  // namespace jostle
