#pragma once

#include "check/models/model.hpp"
#include "check/parts/part.hpp"

namespace jostle {

/// Whether the method of this call has no response in some states.
bool may_wait(const Call& call, const Model& model);

/// Whether a pending call has a reason to wait: some legal order of the finished calls leaves its
/// method without a response. Where that cannot be decided, it is given the benefit of the doubt.
bool waits_with_reason(const Call& pending, const History& history, const Models& models,
                       const Budget& budget);

}  // namespace jostle
