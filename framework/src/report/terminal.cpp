#include "report/terminal.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>

#include "report/details.hpp"
#include "report/timeline.hpp"
#include "result/kind.hpp"
#include "result/status.hpp"
#include "result/verdicts.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

std::string claim_note(const Result& result, Kind key) {
  const auto claim = result.claims.find(key);
  if (!result.is_scenario || claim == result.claims.end()) return "";
  if (claim->second == Verdict::unknown)
    return result.verdict(key) == Verdict::violated ? " (known)" : "";
  if (claim->second == result.verdict(key)) return " (as claimed)";
  if (status_of_claim(key, result) == as_claimed) return "";
  return claim->second == Verdict::holds ? " (CLAIMED to hold)" : " (CLAIMED to be violated)";
}

std::string verdict_lines(const Result& result) {
  std::string text;
  const auto add = [&](Kind key, Verdict verdict) {
    const auto basis = result.verdicts.basis.find(key);
    text += fmt::format("  {:<24} {:<9} {}{}\n", words_of(key), key_of(verdict),
                        basis == result.verdicts.basis.end() ? "" : basis->second,
                        claim_note(result, key));
  };
  for (const auto& [key, verdict] : result.verdicts.conditions) {
    if (result.is_litmus() ? key == sequentially_consistent : !result.is_program())
      add(key, verdict);
  }
  for (const auto& [object, verdict] : result.verdicts.objects) {
    text += fmt::format("    {} alone: sequential consistency {}\n", printable(object),
                        key_of(verdict));
  }
  for (const auto& [key, verdict] : result.verdicts.progress) {
    // A litmus program has no calls that could fail to finish.
    if (!result.is_litmus() && (result.has_progress_trials() || key == deadlock_free))
      add(key, verdict);
  }
  for (const auto& [key, verdict] : result.verdicts.checks) add(key, verdict);
  if (!result.queue_models.promise.empty())
    text += fmt::format("  promised model: {}\n", printable(result.queue_models.promise));
  if (!result.queue_models.strongest.empty() && result.queue_models.strongest != result.model) {
    text += fmt::format("  strongest model that no run refuted: {}\n",
                        printable(result.queue_models.strongest));
  }
  return text;
}

std::string effort_lines(const Result& result) {
  std::string text;
  for (const auto& [engine, effort] : result.engines) {
    if (effort.overlapping_calls == 0 && effort.quiescent_points == 0) {
      text += fmt::format("  {}: {}, {}\n", engine, counted(effort.rounds, "round"),
                          counted(effort.calls, "call"));
      continue;
    }
    text += fmt::format(
        "  {}: {}{}, {}, {}% overlapping, {}, {:.1f} s\n", engine, counted(effort.rounds, "round"),
        effort.long_runs == 0 ? "" : fmt::format(" ({} long)", abbreviated(effort.long_runs)),
        counted(effort.calls, "call"),
        100 * effort.overlapping_calls / std::max<std::uint64_t>(1, effort.calls),
        counted(effort.quiescent_points, "quiescent point"), effort.seconds);
  }
  if (const auto& setup = result.threads.setup) {
    const bool fixed = setup->fewest_threads == setup->most_threads;
    text += fmt::format("    {}{} on CPUs {} ({}{}); clock {}, skew bound {} ticks\n",
                        fixed ? "" : fmt::format("{} to ", setup->fewest_threads),
                        counted(setup->most_threads, "thread"), setup->cpus, setup->placement,
                        setup->oversubscribed ? ", oversubscribed" : "", setup->clock,
                        setup->skew_ticks);
  }
  if (!result.threads.longest_wait_ns.empty()) {
    text += fmt::format("    longest call {:.3f} ms; {}\n",
                        std::ranges::max(result.threads.longest_wait_ns) / 1e6,
                        counted(result.threads.freezes, "freeze"));
  }
  if (const auto& verification = result.fibers.verification)
    text += "  " + printable(verification->text(!result.findings.empty())) + "\n";
  if (result.fibers.reach) text += "  reach: " + result.fibers.reach->text() + "\n";
  if (const Exhaustion& all = result.fibers.exhaustion;
      all.covered_plans + all.unfinished_plans > 0) {
    text += fmt::format("  exhaustive: covered every schedule with up to {} for {} of {}\n",
                        counted(all.preemptions, "preemption"), abbreviated(all.covered_plans),
                        counted(all.covered_plans + all.unfinished_plans, "plan"));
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

/// What leaves the exit status as it is, and could be missed above.
std::string closing_notes(const Result& result) {
  std::vector<std::string> unclaimed;
  for (const Guarantee guarantee : memory_guarantees) {
    const Kind key = guarantee;
    if (result.verdict(key) == Verdict::violated && !result.claims.contains(key))
      unclaimed.push_back(fmt::format("not {} ({})", words_of(key), key_of(key)));
  }
  std::vector<std::string> untested;
  for (const auto& [key, claimed] : result.claims) {
    if (claimed != Verdict::unknown && result.verdict(key) == Verdict::unknown &&
        status_of_claim(key, result) == as_claimed && result.fibers.replayed.empty() &&
        !result.is_bench)
      untested.push_back(words_of(key));
  }
  std::string text;
  if (!untested.empty())
    text += fmt::format("\nClaimed, but not tested by this engine: {}.\n", join(untested, ", "));
  if (!unclaimed.empty()) {
    text += fmt::format("\nFound, but not claimed: {}. With --strict that fails the run.\n",
                        join(unclaimed, ", "));
  }
  return text;
}

}  // namespace

std::string headline(const Finding& finding) {
  std::string words = (finding.kind.is_trouble() ? "" : "not ") + printable(words_of(finding.kind));
  if (!words.empty())
    words[0] = static_cast<char>(std::toupper(static_cast<unsigned char>(words[0])));
  return words;
}

std::string finding_text(const Finding& finding, bool with_steps) {
  std::string text = headline(finding);
  if (!finding.engine.empty()) {
    text += fmt::format(" ({}, first after {:.3f} s{}{})", counted(finding.count, "time"),
                        finding.first_seconds, finding.first_seen.empty() ? "" : ", at ",
                        finding.first_seen);
  }
  text += ":\n" + timeline(finding.witness) + "  " + finding.witness.reason + "\n" +
          provenance(finding.witness);
  if (with_steps) text += steps_text(finding.steps);
  if (!finding.command.empty()) {
    text += fmt::format("  {}: {}\n", finding.replay.empty() ? "Look again" : "Replay",
                        printable(finding.command));
  } else if (!finding.replay.empty()) {
    text += fmt::format("  Replay: --replay {}\n", finding.replay);
  }
  if (!finding.history_file.empty()) text += fmt::format("  History: {}\n", finding.history_file);
  return text;
}

std::string result_text(const Result& result) {
  std::string text = fmt::format("{}: {}, {}", printable(result.name), printable(result.model),
                                 counted(result.calls, "call"));
  if (result.is_scenario) text += fmt::format(", seed {}", result.seed);
  text += "\n" + (result.is_bench ? "" : verdict_lines(result) + effort_lines(result));
  if (const auto& recording = result.file.recording) {
    text += fmt::format("  recorded with clock {}, fences {}, seed {}, round {}\n",
                        printable(recording->clock), printable(recording->fences), recording->seed,
                        recording->round);
  }
  if (result.interrupted) text += "  interrupted: these are the results so far\n";
  for (const std::string& warning : result.warnings) text += "  warning: " + warning + "\n";
  text += methods_text(result) + races_text(result) + outcomes_text(result) + speed_text(result);
  std::vector<const Finding*> findings;
  for (const Finding& finding : result.findings) findings.push_back(&finding);
  std::ranges::stable_sort(findings, {}, [&](const Finding* finding) {
    return std::pair(!is_unexpected(*finding, result), is_progress(finding->kind));
  });
  for (const Finding* finding : findings) {
    if (is_progress(finding->kind) && follows_from_weaker(finding->kind, result)) continue;
    const auto is_twin = [&](const Finding* other) {
      return other < finding && is_condition(other->kind) && !other->steps.empty() &&
             other->steps == finding->steps;
    };
    if (std::ranges::any_of(findings, is_twin)) {
      text += "\n" + finding_text(*finding, false);
      continue;
    }
    // The steps of a stall that nobody minds would bury the rest. Its replay shows them.
    const bool is_minded = !result.fibers.replayed.empty() ||
                           std::ranges::any_of(progress_guarantees, [&](const Guarantee guarantee) {
                             return status_of_claim(guarantee, result) == claim_violated;
                           });
    text += "\n" + finding_text(*finding, !is_progress(finding->kind) || is_minded);
  }
  for (const auto& [key, order] : result.file.orders) {
    text += fmt::format("\nA legal order that shows it {}:\n", words_of(key));
    for (const std::string& line : order) text += "  " + line + "\n";
  }
  return text + closing_notes(result);
}

}  // namespace jostle
