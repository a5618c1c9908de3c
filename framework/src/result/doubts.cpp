#include "result/doubts.hpp"

#include <fmt/format.h>

#include <utility>

namespace jostle {

Kind guarantee_of(const Finding& finding) {
  if (finding.kind.is_guarantee()) return finding.kind;
  if (is_crash(finding.kind)) return crash_free;
  const bool is_hang = finding.kind == Trouble::hang || finding.kind == Trouble::lost_wakeup;
  return is_hang ? deadlock_free : linearizable;
}

void doubt(const Finding& finding, Result& result, std::string_view why) {
  const Kind key = guarantee_of(finding);
  const auto undo = [&](Tallies& tallies) {
    if (const auto tally = tallies.find(key); tally != tallies.end())
      tally->second.undecided += std::exchange(tally->second.violated, 0);
  };
  undo(result.tallies);
  for (auto& [name, method] : result.fibers.methods) undo(method.tallies);
  if (finding.kind == race_free) result.fibers.data_races.clear();
  result.queue_models.refuted.clear();
  if (std::ranges::count(result.fibers.doubts, key) == 0) result.fibers.doubts.push_back(key);
  result.warn(fmt::format("a finding ({}) {}; that is a doubt of Jostle's, and is not counted",
                          words_of(finding.kind), why));
}

void withdraw(Kind kind, Result& result, std::string_view why) {
  const auto finding = std::ranges::find(result.findings, kind, &Finding::kind);
  if (finding == result.findings.end()) return;
  doubt(*finding, result, why);
  result.findings.erase(finding);
}

}  // namespace jostle
