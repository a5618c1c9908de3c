#include "report/test_text.hpp"

#include <fmt/format.h>

#include "report/details.hpp"
#include "report/findings.hpp"
#include "result/status.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

std::string test_line(const char* word, Tone tone, const std::string& name, const std::string& rest,
                      const TextStyle& style) {
  return fmt::format("{} {}: {}\n", style.paint(tone, fmt::format("{:<7}", word)), printable(name),
                     rest);
}

/// Those with the same reason are told together.
std::string unknown_words(const Result& result) {
  std::vector<std::pair<std::string, std::vector<std::string>>> groups;
  for (const auto& [key, claimed] : result.claims) {
    if (result.verdict(key) != Verdict::unknown) continue;
    const auto basis = result.verdicts.basis.find(key);
    std::string why = basis == result.verdicts.basis.end() ? "" : basis->second;
    if (why.starts_with("out of budget: only")) why = "too few runs";
    if (groups.empty() || groups.back().first != why) groups.push_back({why, {}});
    groups.back().second.push_back(words_of(key));
  }
  std::string text;
  for (const auto& [why, words] : groups)
    text += fmt::format("; unknown whether {} ({})", join(words, ", "), why);
  return text;
}

}  // namespace

std::string test_outcome(const Result& result) {
  const std::uint64_t runs = result.total_effort().rounds;
  if (!result.fibers.replayed.empty()) return "the replay " + result.fibers.replayed;
  std::vector<std::string> faults;
  for (const Finding& finding : result.findings)
    faults.push_back(
        fmt::format("{} in {} of {}",
                    finding.witness.reason.starts_with("A check") ? "failed check"
                                                                  : lowercase(headline(finding)),
                    abbreviated(finding.count), counted(std::max(runs, finding.count), "run")));
  if (!faults.empty()) return join(faults, "; ");
  if (result.fibers.starts_no_thread) return "starts no thread";
  if (runs == 0 && result.fibers.untestable.empty()) return "no run finished";
  const auto real = result.engines.find("threads");
  const bool is_real = real != result.engines.end() && real->second.rounds == runs && runs > 0;
  return (runs == 0 ? "no run finished" : counted(runs, "run")) +
         (is_real ? " on real threads" : "") + unknown_words(result);
}

std::string test_text(const Result& result, const TextStyle& style) {
  const ExitStatus status = status_of(result);
  std::string text =
      status == as_claimed
          ? test_line("passed", Tone::good, result.name, test_outcome(result), style)
      : status == claim_violated
          ? test_line("FAILED", Tone::bad, result.name, test_outcome(result), style)
          : test_line("unknown", Tone::open, result.name, test_outcome(result), style);
  for (const std::string& warning : result.warnings)
    text += "  " + style.paint(Tone::open, "warning") + ": " + warning + "\n";
  if (result.findings.empty()) return text;
  // The finding tells the first.
  if (result.fibers.data_races.size() > 1) text += races_text(result);
  return with_local_paths(text + findings_text(result, style), result.project_folder) + "\n";
}

std::string skipped_test_text(const std::string& name, const std::string& why,
                              const TextStyle& style) {
  return test_line("skipped", Tone::faint, name, why, style);
}

}  // namespace jostle
