#include "report/status.hpp"

#include "report/guarantees.hpp"

namespace jostle {
namespace {

/// Whether the run was told to leave out the only engine that could test it.
bool is_out_of_reach(std::string_view key, const Result& result) {
  if (!result.is_scenario) return false;
  if (!result.replayed.empty() || result.is_bench) return true;
  // What hardware does to a litmus program shows on real threads only.
  if (!result.outcomes.empty() && is_condition(key) && !result.engines.contains("threads"))
    return true;
  if (is_about_memory(key)) return false;
  return !is_condition(key) && key != key_of(keeps_promise) && key != key_of(crash_free) &&
         !result.engines.contains("fibers");
}

}  // namespace

bool is_unexpected(const Finding& finding, const Result& result) {
  const auto claim_on = [&](std::string_view key) {
    const auto claim = result.claims.find(key);
    return claim == result.claims.end() ? std::nullopt : std::optional(claim->second);
  };
  if (is_guarantee(finding.kind) || !result.is_scenario)
    return claim_on(finding.kind) == Verdict::holds;
  // Trouble is unexpected unless the scenario owns up to it.
  Guarantee concerned = finding.kind == trouble::torn_element ? linearizable : crash_free;
  if (finding.kind == trouble::hang || finding.kind == trouble::lost_wakeup)
    concerned = deadlock_free;
  return claim_on(key_of(concerned)).value_or(Verdict::holds) == Verdict::holds;
}

ExitStatus worse(ExitStatus a, ExitStatus b) {
  constexpr std::array gravity{0, 2, 3, 1};
  return gravity.at(static_cast<std::size_t>(a)) >= gravity.at(static_cast<std::size_t>(b)) ? a : b;
}

ExitStatus status_of_claim(std::string_view key, const Result& result) {
  const auto claim = result.claims.find(key);
  const Verdict measured = result.verdict(key);
  if (claim == result.claims.end() || measured == claim->second ||
      claim->second == Verdict::unknown)
    return as_claimed;
  if (measured == Verdict::violated) return claim_violated;
  return is_out_of_reach(key, result) ? as_claimed : undecided;
}

ExitStatus status_of(const Result& result) {
  if (!result.error.empty()) return bad_input;
  ExitStatus status =
      result.stalled || result.replayed == "diverged" || (result.is_bench && !result.speed)
          ? undecided
          : as_claimed;
  for (const Finding& finding : result.findings) {
    if (is_unexpected(finding, result)) status = claim_violated;
  }
  for (const auto& [key, claimed] : result.claims)
    status = worse(status, status_of_claim(key, result));
  return status;
}

}  // namespace jostle
