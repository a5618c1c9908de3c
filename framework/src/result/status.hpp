#pragma once

#include "result/result.hpp"

// What a result means for its claims.
namespace jostle {

enum ExitStatus : int { as_claimed = 0, claim_violated = 1, bad_input = 2, undecided = 3 };

ExitStatus status_of(const Result& result);
/// Bad input counts before a violation, and that before an open question.
ExitStatus worse(ExitStatus a, ExitStatus b);
/// Whether the finding goes against the scenario's claims.
bool is_unexpected(const Finding& finding, const Result& result);
/// How one claim fared. One of progress counts as kept in a run on real threads alone.
ExitStatus status_of_claim(Kind key, const Result& result);
/// Whether rounds under the C++ model have failed, but none needed that model to.
bool has_only_ordinary_faults(const Result& result);
/// Whether a claim that it is violated is met. An ordinary fault shows on weak memory too.
bool has_failed(Kind key, const Result& result);

}  // namespace jostle
