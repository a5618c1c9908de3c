#include "report/result.hpp"

#include <algorithm>

#include "report/guarantees.hpp"

namespace jostle {
namespace {

std::uint64_t evidence_size(const Finding& finding) {
  return finding.witness.calls.size() + finding.witness.omitted;
}

}  // namespace

Effort& Effort::operator+=(const Effort& other) {
  rounds += other.rounds;
  long_runs += other.long_runs;
  calls += other.calls;
  overlapping_calls += other.overlapping_calls;
  quiescent_points += other.quiescent_points;
  seconds += other.seconds;
  return *this;
}

Tally& Tally::operator+=(const Tally& other) {
  held += other.held;
  violated += other.violated;
  undecided += other.undecided;
  return *this;
}

Verdict Result::verdict(std::string_view key) const {
  for (const Verdicts* verdicts : {&conditions, &progress}) {
    if (const auto found = verdicts->find(key); found != verdicts->end()) return found->second;
  }
  return Verdict::unknown;
}

const Finding* Result::finding(std::string_view kind) const {
  const auto found = std::ranges::find(findings, kind, &Finding::kind);
  return found == findings.end() ? nullptr : &*found;
}

void Result::add(Finding finding) {
  const auto known = std::ranges::find(findings, finding.kind, &Finding::kind);
  if (known == findings.end()) return findings.push_back(std::move(finding));
  finding.count = known->count += finding.count;
  if (evidence_size(finding) >= evidence_size(*known)) return;
  finding.first_round = known->first_round;
  finding.first_seconds = known->first_seconds;
  *known = std::move(finding);
}

void Result::warn(std::string warning) {
  if (std::ranges::count(warnings, warning) == 0) warnings.push_back(std::move(warning));
}

bool is_unexpected(const Finding& finding, const Result& result) {
  const auto claimed = [&](std::string_view key, Verdict verdict) {
    const auto claim = result.claims.find(key);
    return claim != result.claims.end() && claim->second == verdict;
  };
  if (finding.kind == trouble::hang || finding.kind == trouble::lost_wakeup) {
    return !claimed(key_of(deadlock_free), Verdict::violated);
  }
  return finding.kind == trouble::crash || finding.kind == trouble::exception ||
         claimed(finding.kind, Verdict::holds);
}

ExitStatus worse(ExitStatus a, ExitStatus b) {
  constexpr std::array gravity{0, 2, 3, 1};
  return gravity.at(a) >= gravity.at(b) ? a : b;
}

ExitStatus status_of(const Result& result) {
  if (!result.error.empty()) return bad_input;
  ExitStatus status = result.stalled ? undecided : as_claimed;
  for (const Finding& finding : result.findings) {
    if (is_unexpected(finding, result)) status = claim_violated;
  }
  for (const auto& [key, claimed] : result.claims) {
    const Verdict measured = result.verdict(key);
    // Only the fiber engine can give every progress verdict; a run without it leaves them aside.
    const bool out_of_reach = is_progress(key) && !result.engines.contains("fibers");
    if (measured == claimed || (measured == Verdict::unknown && out_of_reach)) continue;
    status = worse(status, measured == Verdict::violated ? claim_violated : undecided);
  }
  return status;
}

}  // namespace jostle
