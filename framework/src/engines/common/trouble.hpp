#pragma once

#include <optional>

#include "check/models/model.hpp"
#include "check/parts/part.hpp"
#include "result/result.hpp"

// Findings for rounds that did not finish.
namespace jostle {

Finding crash_finding(const History& history, const std::string& fate);
Finding exception_finding(const History& history, const std::string& exception);

/// For a round in which no call finishes any more. `how` ends the sentence that names the calls.
/// Nothing if each pending call has a reason to wait.
std::optional<Finding> stuck_finding(const History& history, const Models& models,
                                     const std::string& how, const Budget& budget);

}  // namespace jostle
