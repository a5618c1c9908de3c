#pragma once

#include "result/result.hpp"

namespace jostle {

/// Sets a scenario's verdicts, and the basis of each, from its tallies and findings. A violation
/// carries over to every guarantee that implies the violated one. Claims play no part.
void settle_verdicts(Result& result);

/// Whether the fibers ran the subject, and the hooks saw no atomic or lock at all.
bool is_blind(const Result& result);
/// Whether each call was one atomic step on fibers. Such calls race, but cannot overlap there.
bool has_one_step_calls(const Result& result);

/// Whether a progress guarantee is undecided only for want of trials.
bool lacks_trials(Result result);

/// How much has been tried for the claims that more of it may decide: those that lack their floor,
/// and violations that have not shown yet. Nothing if there are none, or a claim is broken.
std::optional<std::uint64_t> tried_for_open_claims(Result result);

/// Whether whatever has the one guarantee has the other. Each implies itself.
bool implies(Kind stronger, Kind weaker);

/// Whether a weaker guarantee is violated too, which says more.
bool follows_from_weaker(Kind key, const Result& result);

/// The finding that shows this guarantee violated: its own, or that of one which it implies.
const Finding* evidence_for(Kind key, const Result& result);

/// Whether a claim is broken, or every violation that the scenario claims has been found.
bool has_shown_enough(Result result);

}  // namespace jostle
