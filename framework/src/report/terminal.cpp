#include "report/terminal.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "report/details.hpp"
#include "report/findings.hpp"
#include "report/memory_orders.hpp"
#include "report/summary.hpp"
#include "report/test_text.hpp"
#include "result/kind.hpp"
#include "result/status.hpp"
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

/// A progress guarantee that nobody claims is no fault.
Tone tone_of(const Result& result, Kind key) {
  if (status_of_claim(key, result) == claim_violated) return Tone::bad;
  if (result.verdict(key) == Verdict::holds) return Tone::good;
  return is_progress(key) && !result.claims.contains(key) ? Tone::faint : Tone::open;
}

std::string verdict_lines(const Result& result, const TextStyle& style) {
  std::string text;
  const auto add = [&](Kind key, Verdict verdict) {
    const auto basis = result.verdicts.basis.find(key);
    text += fmt::format("  {:<24} {} {}{}\n", words_of(key),
                        style.paint(tone_of(result, key), fmt::format("{:<9}", key_of(verdict))),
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

std::string effort_lines(const Result& result, const TextStyle& style) {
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
  if (style.is_verbose && !result.threads.longest_wait_ns.empty()) {
    text += fmt::format("    longest call {:.3f} ms; {}\n",
                        std::ranges::max(result.threads.longest_wait_ns) / 1e6,
                        counted(result.threads.freezes, "freeze"));
  }
  if (const auto& verification = result.fibers.verification)
    text += "  " + printable(verification->text(!result.findings.empty())) + "\n";
  if (result.fibers.reach) text += "  reach: " + result.fibers.reach->text() + "\n";
  if (const Exhaustion& all = result.fibers.exhaustion;
      all.covered_plans + all.unfinished_plans > 0 &&
      (style.is_verbose || result.findings.empty())) {
    text += fmt::format("  exhaustive: covered every schedule with up to {} for {} of {}\n",
                        counted(all.preemptions, "preemption"), abbreviated(all.covered_plans),
                        counted(all.covered_plans + all.unfinished_plans, "plan"));
  }
  return text;
}

}  // namespace

std::string result_text(const Result& result, const TextStyle& style) {
  if (result.is_test()) return test_text(result, style);
  std::string text = fmt::format("{}: {}, {}", style.paint(Tone::strong, printable(result.name)),
                                 printable(result.model), counted(result.calls, "call"));
  if (result.is_scenario) text += fmt::format(", seed {}", result.seed);
  text +=
      "\n" + (result.is_bench ? "" : verdict_lines(result, style) + effort_lines(result, style));
  if (const auto& recording = result.file.recording) {
    text += fmt::format("  recorded with clock {}, fences {}, seed {}, round {}\n",
                        printable(recording->clock), printable(recording->fences), recording->seed,
                        recording->round);
  }
  if (result.interrupted) text += "  interrupted: these are the results so far\n";
  for (const std::string& warning : result.warnings)
    text += "  " + style.paint(Tone::open, "warning") + ": " + warning + "\n";
  const bool has_graver_faults = std::ranges::any_of(
      result.findings, [](const Finding& finding) { return !is_progress(finding.kind); });
  if (style.is_verbose || (methods_differ(result) && !has_graver_faults))
    text += methods_text(result);
  text += races_text(result) + outcomes_text(result, style) + speed_text(result) +
          findings_text(result, style) + memory_orders_text(result, style);
  for (const auto& [key, order] : result.file.orders) {
    text += fmt::format("\nA legal order that shows it {}:\n", words_of(key));
    for (const std::string& line : order) text += "  " + line + "\n";
  }
  if (text.find("\n\n") != std::string::npos) text += "\n";
  return with_local_paths(text + summary_line(result, style), result.project_folder);
}

}  // namespace jostle
