#include "result/verification.hpp"

#include <fmt/format.h>

#include "support/text.hpp"

namespace jostle {

Verification& Verification::operator+=(const Verification& other) {
  plans += other.plans;
  executions += other.executions;
  blocked += other.blocked;
  unusual_events = std::max(unusual_events, other.unusual_events);
  if (gap.empty()) gap = other.gap;
  return *this;
}

std::string Verification::text(bool has_findings) const {
  const std::string what = threads == 0
                               ? "every execution"
                               : fmt::format("every plan of {} × {} from an empty object",
                                             counted(threads, "thread"), counted(calls, "call"));
  const std::string covered = fmt::format(
      "{}, under {}{}: {}", what, is_sequential ? "sequential consistency" : "the C++ model",
      unusual_events == 0
          ? ""
          : fmt::format(", with at most {} early timeout or spurious event", unusual_events),
      counted(executions, "execution"));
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
