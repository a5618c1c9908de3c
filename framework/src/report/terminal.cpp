#include "report/terminal.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>

#include "report/guarantees.hpp"
#include "report/timeline.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

std::string claim_note(const Result& result, std::string_view key) {
  const auto claim = result.claims.find(key);
  if (!result.is_scenario || claim == result.claims.end()) return "";
  if (claim->second == result.verdict(key)) return " (as claimed)";
  return claim->second == Verdict::holds ? " (CLAIMED to hold)" : " (CLAIMED to be violated)";
}

std::string verdict_lines(const Result& result) {
  std::string text;
  const auto add = [&](std::string_view key, Verdict verdict) {
    const auto basis = result.basis.find(key);
    text += fmt::format("  {:<24} {:<9} {}{}\n", words_of(key), key_of(verdict),
                        basis == result.basis.end() ? "" : basis->second, claim_note(result, key));
  };
  for (const auto& [key, verdict] : in_usual_order(result.conditions)) add(key, verdict);
  for (const auto& [object, verdict] : result.objects) {
    text += fmt::format("    {} alone: sequential consistency {}\n", printable(object),
                        key_of(verdict));
  }
  for (const auto& [key, verdict] : in_usual_order(result.progress)) add(key, verdict);
  return text;
}

std::string effort_lines(const Result& result) {
  std::string text;
  for (const auto& [engine, effort] : result.engines) {
    text += fmt::format(
        "  {}: {}{}, {}, {}% overlapping, {}, {:.1f} s\n", engine, counted(effort.rounds, "round"),
        effort.long_runs == 0 ? "" : fmt::format(" ({} long)", abbreviated(effort.long_runs)),
        counted(effort.calls, "call"),
        100 * effort.overlapping_calls / std::max<std::uint64_t>(1, effort.calls),
        counted(effort.quiescent_points, "quiescent point"), effort.seconds);
  }
  if (const auto& setup = result.setup) {
    const bool fixed = setup->fewest_threads == setup->most_threads;
    text += fmt::format("    {}{} on CPUs {} ({}{}); clock {}, skew bound {} ticks\n",
                        fixed ? "" : fmt::format("{} to ", setup->fewest_threads),
                        counted(setup->most_threads, "thread"), setup->cpus, setup->placement,
                        setup->oversubscribed ? ", oversubscribed" : "", setup->clock,
                        setup->skew_ticks);
  }
  return text;
}

std::string provenance(const Witness& witness) {
  if (witness.calls.empty()) return "";
  std::vector<std::string> lines;
  for (const ShownCall& call : witness.calls) {
    if (call.line > 0) lines.push_back(std::to_string(call.line));
  }
  std::string text = fmt::format("  Shown: {} of {}", witness.calls.size(),
                                 counted(witness.history_calls, "call"));
  if (!lines.empty())
    text += fmt::format(", from line{} {}", lines.size() > 1 ? "s" : "", join(lines, ", "));
  if (witness.omitted > 0)
    text += fmt::format("; {} more belong to the evidence", abbreviated(witness.omitted));
  for (const ShownCall& call : witness.calls) {
    if (call.given) text += fmt::format("; {} stands for what came before it", call.text);
  }
  return text + ".\n";
}

}  // namespace

std::string headline(const Finding& finding) {
  const bool is_guarantee = finding.kind.ends_with("izable") ||
                            finding.kind.ends_with("_consistent") || is_progress(finding.kind);
  std::string words = (is_guarantee ? "not " : "") + printable(words_of(finding.kind));
  if (!words.empty())
    words[0] = static_cast<char>(std::toupper(static_cast<unsigned char>(words[0])));
  return words;
}

std::string finding_text(const Finding& finding) {
  std::string text = headline(finding);
  if (!finding.engine.empty()) {
    text += fmt::format(" ({}, first after {:.3f} s)", counted(finding.count, "time"),
                        finding.first_seconds);
  }
  text += ":\n" + timeline(finding.witness) + "  " + finding.witness.reason + "\n" +
          provenance(finding.witness);
  if (!finding.history_file.empty()) text += fmt::format("  History: {}\n", finding.history_file);
  return text;
}

std::string result_text(const Result& result) {
  std::string text = fmt::format("{}: {}, {}", printable(result.name), printable(result.model),
                                 counted(result.calls, "call"));
  if (result.is_scenario) text += fmt::format(", seed {}", result.seed);
  text += "\n" + verdict_lines(result) + effort_lines(result);
  if (const auto& recording = result.recording) {
    text += fmt::format("  recorded with clock {}, fences {}, seed {}, round {}\n",
                        printable(recording->clock), printable(recording->fences), recording->seed,
                        recording->round);
  }
  if (result.interrupted) text += "  interrupted: these are the results so far\n";
  for (const std::string& warning : result.warnings) text += "  warning: " + warning + "\n";
  for (const Finding& finding : result.findings) text += "\n" + finding_text(finding);
  for (const auto& [key, order] : result.orders) {
    text += fmt::format("\nA legal order that shows it {}:\n", words_of(key));
    for (const std::string& line : order) text += "  " + line + "\n";
  }
  return text;
}

}  // namespace jostle
