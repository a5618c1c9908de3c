#include "result/verification.hpp"

#include <fmt/format.h>

#include "support/text.hpp"

namespace jostle {

namespace {

std::uint64_t tighter(std::uint64_t bound, std::uint64_t other) {
  return bound == 0 || other == 0 ? bound + other : std::min(bound, other);
}

std::string bounds_of(const Verification& verification) {
  std::vector<std::string> bounds;
  if (verification.unusual_events != 0)
    bounds.push_back(counted(verification.unusual_events, "spurious event"));
  if (verification.early_timeouts != 0)
    bounds.push_back(counted(verification.early_timeouts, "early timeout"));
  if (verification.loop_tries != 0)
    bounds.push_back(fmt::format("{} tries of a loop that waits", verification.loop_tries));
  return bounds.empty() ? "" : ", with at most " + join(bounds, " and ");
}

}  // namespace

Verification& Verification::operator+=(const Verification& other) {
  plans += other.plans;
  executions += other.executions;
  blocked += other.blocked;
  unusual_events = std::max(unusual_events, other.unusual_events);
  early_timeouts = tighter(early_timeouts, other.early_timeouts);
  loop_tries = tighter(loop_tries, other.loop_tries);
  for (const std::string& assumption : other.assumptions) {
    if (std::ranges::count(assumptions, assumption) == 0) assumptions.push_back(assumption);
  }
  if (gap.empty()) gap = other.gap;
  return *this;
}

std::string Verification::text(bool has_findings) const {
  const std::string what = threads == 0
                               ? "every execution"
                               : fmt::format("every plan of {} × {} from an empty object",
                                             counted(threads, "thread"), counted(calls, "call"));
  const std::string covered = fmt::format(
      "{}, under {}{}: {}{}", what, is_sequential ? "sequential consistency" : "the C++ model",
      bounds_of(*this), counted(executions, "execution"),
      assumptions.empty() ? "" : ". It assumes that " + join(assumptions, ", and that "));
  if (complete) return (has_findings ? "covered " : "verified for ") + covered;
  const std::string why = !gap.empty()   ? gap
                          : has_findings ? "it stopped at a fault, or ran out of time"
                                         : "the time ran out";
  if (executions == 0)
    return fmt::format("the search is incomplete after {}: {}",
                       counted(further_executions, "execution"), why);
  return fmt::format("the search is incomplete: {}. It covered {}", why, covered);
}

}  // namespace jostle
