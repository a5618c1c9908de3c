#include "result/status.hpp"

#include "result/kind.hpp"

namespace jostle {
namespace {

/// Whether the run was told to leave out the only engine that could test it.
bool is_out_of_reach(Kind key, const Result& result) {
  if (!result.is_scenario) return false;
  if (!result.fibers.replayed.empty() || result.is_bench) return true;
  // A test that has finished a run has passed, whatever stays unknown.
  if (result.is_test()) return result.total_effort().rounds > 0;
  // What hardware does to a litmus program shows on real threads only.
  if (result.is_litmus() && is_condition(key) && !result.engines.contains("threads")) return true;
  if (is_about_memory(key)) return false;
  if (key == deadlock_free && !result.has_progress_trials()) return false;
  return !is_condition(key) && key != keeps_promise && key != crash_free &&
         (!result.engines.contains("fibers") || result.fibers.verification);
}

}  // namespace

bool is_unexpected(const Finding& finding, const Result& result) {
  const auto claim_on = [&](Kind key) {
    const auto claim = result.claims.find(key);
    return claim == result.claims.end() ? std::nullopt : std::optional(claim->second);
  };
  if (finding.kind.is_guarantee() || !result.is_scenario)
    return claim_on(finding.kind) == Verdict::holds;
  // Trouble is unexpected unless the scenario owns up to it.
  Guarantee concerned =
      finding.kind == Trouble::torn_element || finding.kind == Trouble::safety_violation
          ? linearizable
          : crash_free;
  if (finding.kind == Trouble::hang || finding.kind == Trouble::lost_wakeup)
    concerned = deadlock_free;
  return claim_on(concerned).value_or(Verdict::holds) == Verdict::holds;
}

ExitStatus worse(ExitStatus a, ExitStatus b) {
  constexpr std::array gravity{0, 2, 3, 1};
  return gravity.at(static_cast<std::size_t>(a)) >= gravity.at(static_cast<std::size_t>(b)) ? a : b;
}

bool has_only_ordinary_faults(const Result& result) {
  const auto tally = result.tallies.find(weak_memory_safe);
  return tally != result.tallies.end() && tally->second.violated == 0 &&
         tally->second.undecided > 0 && !result.findings.empty();
}

bool has_failed(Kind key, const Result& result) {
  return result.verdict(key) == Verdict::violated ||
         (key == weak_memory_safe && has_only_ordinary_faults(result));
}

ExitStatus status_of_claim(Kind key, const Result& result) {
  const auto claim = result.claims.find(key);
  const Verdict measured = result.verdict(key);
  if (claim == result.claims.end() || measured == claim->second ||
      claim->second == Verdict::unknown)
    return as_claimed;
  if (measured == Verdict::violated) return claim_violated;
  if (claim->second == Verdict::violated && has_failed(key, result)) return as_claimed;
  return is_out_of_reach(key, result) ? as_claimed : undecided;
}

ExitStatus status_of(const Result& result) {
  if (!result.file.error.empty()) return bad_input;
  ExitStatus status = result.threads.stalled || !result.threads.outside.empty() ||
                              result.fibers.replayed == "diverged" ||
                              (result.is_bench && !result.speed)
                          ? undecided
                          : as_claimed;
  if (result.fibers.verification && !result.fibers.verification->complete &&
      std::ranges::none_of(result.claims, [&](const auto& claim) {
        return claim.second == Verdict::violated &&
               result.verdict(claim.first) == Verdict::violated;
      }))
    status = undecided;
  if (result.fibers.weakening && !result.fibers.weakening->complete) status = undecided;
  for (const Finding& finding : result.findings) {
    if (is_unexpected(finding, result)) status = claim_violated;
  }
  for (const auto& [key, claimed] : result.claims)
    status = worse(status, status_of_claim(key, result));
  return status;
}

}  // namespace jostle
