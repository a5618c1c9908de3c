#include "report/findings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <set>

#include "report/steps.hpp"
#include "report/timeline.hpp"
#include "result/status.hpp"
#include "result/verdicts.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

/// Findings of one family are mostly one fault. The families are in the order of their gravity.
enum class FaultFamily : std::uint8_t { crash, hang, results, memory_order, marks, leak, progress };

FaultFamily family_of(Kind kind) {
  if (is_crash(kind)) return FaultFamily::crash;
  if (kind == Trouble::hang || kind == Trouble::lost_wakeup) return FaultFamily::hang;
  if (kind == race_free || kind == weak_memory_safe) return FaultFamily::memory_order;
  if (kind == linearizes_at_marks) return FaultFamily::marks;
  if (kind == leak_free) return FaultFamily::leak;
  return is_progress(kind) ? FaultFamily::progress : FaultFamily::results;
}

/// The other violated guarantees that its evidence refutes.
std::vector<Kind> consequences(const Finding& finding, const Result& result) {
  std::vector<Kind> shown = finding.also_refutes;
  shown.insert(
      shown.end(),
      {finding.kind, is_crash(finding.kind) ? crash_free : finding.refutes.value_or(finding.kind)});
  std::vector<Kind> all;
  for (const Kind key : all_guarantees) {
    if (key != finding.kind && result.verdict(key) == Verdict::violated &&
        (!is_progress(key) || key == deadlock_free || result.has_progress_trials()) &&
        std::ranges::any_of(shown, [&](Kind each) { return implies(key, each); }))
      all.push_back(key);
  }
  return all;
}

bool bears_on(const Finding& finding, const Result& result, Verdict claimed) {
  std::vector<Kind> keys = consequences(finding, result);
  keys.push_back(finding.kind);
  return std::ranges::any_of(keys, [&](Kind key) {
    const auto claim = result.claims.find(key);
    return claim != result.claims.end() && claim->second == claimed;
  });
}

bool breaks_a_claim(const Finding& finding, const Result& result) {
  return is_unexpected(finding, result) || bears_on(finding, result, Verdict::holds);
}

/// The one to tell first is the least.
auto telling_rank(const Finding& finding, const Result& result) {
  const bool is_cause = (finding.kind >= Kind(Trouble::use_after_free) && is_crash(finding.kind)) ||
                        finding.kind == race_free;
  return std::tuple(!breaks_a_claim(finding, result), family_of(finding.kind),
                    finding.replay.empty(), finding.witness.omitted > 0, !is_cause,
                    -std::ssize(consequences(finding, result)), finding.steps.size(), finding.kind);
}

std::string provenance(const Witness& witness) {
  if (witness.calls.empty()) return "";
  std::vector<std::string> lines;
  for (const ShownCall& call : witness.calls) {
    if (call.line > 0) lines.push_back(std::to_string(call.line));
  }
  if (lines.empty() && witness.calls.size() == witness.history_calls) return "";
  std::string text =
      fmt::format("Shown: {} of {}", witness.calls.size(), counted(witness.history_calls, "call"));
  if (!lines.empty())
    text += fmt::format(", from line{} {}", lines.size() > 1 ? "s" : "", join(lines, ", "));
  if (!witness.context.empty())
    text += fmt::format(", and in parentheses {} that ran meanwhile", witness.context.size());
  if (witness.omitted > 0)
    text += fmt::format("; {} more belong to the evidence", abbreviated(witness.omitted));
  for (const ShownCall& call : witness.calls) {
    if (call.given) text += fmt::format("; {} stands for what came before it", call.text);
  }
  return text + ".";
}

std::string output_text(std::string_view output, const TextStyle& style) {
  constexpr std::size_t most_lines = 30;
  std::string text = output.empty() ? "" : "  Its output:\n";
  for (std::size_t lines = 0; !output.empty(); ++lines) {
    if (lines == most_lines && !style.is_verbose)
      return text + "  | ... (--verbose has the rest)\n";
    const std::string_view line = output.substr(0, output.find('\n'));
    text += "  | " + printable(line) + "\n";
    output.remove_prefix(std::min(output.size(), line.size() + 1));
  }
  return text;
}

/// Threads that started at one place, as the workers of a pool do, share a line.
std::string origins_text(std::span<const ThreadOrigin> origins, const TextStyle& style) {
  std::string text;
  while (!origins.empty()) {
    const ThreadOrigin& first = origins[0];
    std::vector<std::string> names;
    for (; !origins.empty() && origins[0].stack == first.stack &&
           origins[0].started_by == first.started_by;
         origins = origins.subspan(1))
      names.push_back(printable(origins[0].thread));
    if (first.stack.empty()) continue;
    const auto in = [](const StackFrame& call) {
      return fmt::format("{} at {}", printable(call.function), call.place.text());
    };
    const auto outer = std::find_if(
        first.stack.rbegin(), std::prev(first.stack.rend()),
        [&](const StackFrame& call) { return call.function != "main" || first.stack.size() == 2; });
    const std::string caller = outer == std::prev(first.stack.rend()) ? "" : ", from " + in(*outer);
    text += "  " +
            style.paint(Tone::faint,
                        fmt::format("{}: started by {} in {}{}", join(names, ", "),
                                    printable(first.started_by), in(first.stack[0]), caller)) +
            "\n";
  }
  return text;
}

std::string line_for(const Finding& finding, const Result& result) {
  constexpr std::size_t longest = 200;
  std::string reason = finding.witness.reason.substr(0, finding.witness.reason.find(". "));
  if (const std::size_t then = reason.find("; then "); then != std::string::npos)
    reason.erase(0, then + 7);
  if (reason.size() > longest)
    reason.replace(reason.rfind(' ', longest) + 1, std::string::npos, "...");
  const char* note = breaks_a_claim(finding, result)                ? "against a claim"
                     : bears_on(finding, result, Verdict::violated) ? "as claimed"
                     : bears_on(finding, result, Verdict::unknown)  ? "known"
                                                                    : "not claimed";
  return fmt::format("  {} ({}): {}\n", headline(finding), note, reason);
}

}  // namespace

std::string headline(const Finding& finding) {
  std::string words = (finding.kind.is_trouble() ? "" : "not ") + printable(words_of(finding.kind));
  if (!words.empty())
    words[0] = static_cast<char>(std::toupper(static_cast<unsigned char>(words[0])));
  return words;
}

std::string finding_text(const Finding& finding, const Result& result, const TextStyle& style) {
  std::string text =
      style.paint(breaks_a_claim(finding, result) ? Tone::bad : Tone::strong, headline(finding));
  if (!finding.engine.empty()) {
    text += fmt::format(" ({}, first after {:.3f} s{}{})", counted(finding.count, "time"),
                        finding.first_seconds, finding.first_seen.empty() ? "" : ", at ",
                        finding.first_seen);
  }
  text += ":\n" + timeline(finding.witness) + "  " + finding.witness.reason + "\n";
  std::vector<std::string> implied;
  for (const Kind key : consequences(finding, result)) implied.push_back(words_of(key));
  if (!implied.empty()) {
    const std::string others = join({implied.begin(), implied.end() - 1}, ", ");
    text += fmt::format("  So it is not {}{}{}{}.\n", others, others.empty() ? "" : " or ",
                        implied.back(), finding.kind.is_trouble() ? "" : " either");
  }
  if (const std::string shown = provenance(finding.witness); !shown.empty())
    text += "  " + style.paint(Tone::faint, shown) + "\n";
  text += output_text(finding.output, style);
  text += origins_text(finding.threads, style);
  text += steps_text(finding.steps, style);
  if (!finding.command.empty()) {
    text += fmt::format("  {}: {}\n", finding.replay.empty() ? "Look again" : "Replay",
                        printable(finding.command));
  } else if (!finding.replay.empty()) {
    text += fmt::format("  Replay: --replay {}\n", finding.replay);
  }
  if (result.is_test() && !finding.command.empty() && !finding.replay.empty())
    text += "  In a debugger: the same after `gdb -ex run --args`\n";
  if (!finding.history_file.empty()) text += fmt::format("  History: {}\n", finding.history_file);
  return text;
}

std::string findings_text(const Result& result, const TextStyle& style) {
  std::vector<const Finding*> findings;
  for (const Finding& finding : result.findings) findings.push_back(&finding);
  std::ranges::sort(findings, {},
                    [&](const Finding* finding) { return telling_rank(*finding, result); });
  std::string text;
  std::string lines;
  std::set<FaultFamily> told;
  std::set<Kind> implied;
  for (const Finding* finding : findings) {
    const FaultFamily family = family_of(finding->kind);
    const bool is_echo = told.contains(family);
    // With nothing unexpected, the fault that the scenario is there to show is still told.
    const bool is_main =
        text.empty() &&
        (!result.fibers.replayed.empty() ||
         (family != FaultFamily::progress && bears_on(*finding, result, Verdict::violated)));
    if (style.is_verbose || (!is_echo && (is_main || breaks_a_claim(*finding, result)))) {
      text += "\n" + finding_text(*finding, result, style);
      told.insert(family);
    } else if (!implied.contains(finding->kind)) {
      lines += line_for(*finding, result);
    }
    for (const Kind key : consequences(*finding, result)) implied.insert(key);
  }
  if (lines.empty()) return text;
  return fmt::format("{}\n{} (--verbose tells each in full):\n{}", text,
                     text.empty() ? "Found" : "Also found", lines);
}

}  // namespace jostle
