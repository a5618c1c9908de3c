#include "report/formats/comparison.hpp"

#include <fmt/format.h>

#include <cmath>

#include "result/kind.hpp"
#include "result/statistics.hpp"
#include "result/status.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

/// Many points are compared at once, and one machine differs from itself by a few percent.
constexpr double significance = 0.01;
constexpr double smallest_change = 0.05;

void compare_verdicts(const Result& old, const Result& now, Comparison& comparison) {
  const auto note = [&](const std::string& change, bool is_new_violation) {
    comparison.text += fmt::format("{}: {}{}\n", printable(now.name), change,
                                   is_new_violation ? "  NEWLY VIOLATED" : "");
    comparison.has_new_violation |= is_new_violation;
  };
  for (const Guarantee guarantee : all_guarantees) {
    const Verdict was = old.verdict(guarantee);
    const Verdict is = now.verdict(guarantee);
    const bool breaks_claim = status_of_claim(guarantee, now) == claim_violated &&
                              status_of_claim(guarantee, old) != claim_violated;
    if (breaks_claim || (was != is && !old.name.empty()))
      note(fmt::format("{} {} -> {}", words_of(guarantee), key_of(was), key_of(is)), breaks_claim);
  }
  for (const Finding& finding : now.findings) {
    if (!finding.kind.is_guarantee() && old.finding(finding.kind) == nullptr)
      note("new " + printable(words_of(finding.kind)), is_unexpected(finding, now));
  }
  for (const Finding& finding : old.findings) {
    if (!finding.kind.is_guarantee() && now.finding(finding.kind) == nullptr)
      note(printable(words_of(finding.kind)) + " no longer seen", false);
  }
  if (old.queue_models.strongest != now.queue_models.strongest &&
      !old.queue_models.strongest.empty() && !now.queue_models.strongest.empty()) {
    note(fmt::format("strongest model {} -> {}", printable(old.queue_models.strongest),
                     printable(now.queue_models.strongest)),
         false);
  }
}

std::string compare_speed(const std::string& name, const Speed& old, const Speed& now) {
  std::string text;
  for (const Throughput& point : now.throughput) {
    const auto earlier = std::ranges::find(old.throughput, point.threads, &Throughput::threads);
    if (earlier == old.throughput.end()) continue;
    const double was = median(earlier->calls_per_second);
    const double is = median(point.calls_per_second);
    const double p = mann_whitney_p(earlier->calls_per_second, point.calls_per_second);
    if (p >= significance || was <= 0 || std::abs(is / was - 1) < smallest_change) continue;
    text +=
        fmt::format("{}: {:.0f}% {} with {}, {:.3g} -> {:.3g} calls a second (p = {:.2g})\n",
                    printable(name), 100 * std::abs(is / was - 1), is > was ? "faster" : "slower",
                    counted(point.threads, "thread"), was, is, p);
  }
  return text;
}

}  // namespace

Comparison compare(const std::vector<Result>& before, const std::vector<Result>& after) {
  Comparison comparison;
  for (const Result& now : after) {
    const auto old = std::ranges::find(before, now.name, &Result::name);
    if (old == before.end()) comparison.text += printable(now.name) + ": only in the new results\n";
    compare_verdicts(old == before.end() ? Result() : *old, now, comparison);
    if (old != before.end() && old->speed && now.speed)
      comparison.text += compare_speed(now.name, *old->speed, *now.speed);
  }
  for (const Result& old : before) {
    if (std::ranges::count(after, old.name, &Result::name) == 0)
      comparison.text += printable(old.name) + ": only in the old results\n";
  }
  if (comparison.text.empty())
    comparison.text =
        fmt::format("No verdict or speed has changed in {}.\n", counted(after.size(), "result"));
  return comparison;
}

}  // namespace jostle
