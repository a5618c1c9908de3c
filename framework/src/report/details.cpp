#include "report/details.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "report/steps.hpp"
#include "result/kind.hpp"
#include "result/statistics.hpp"
#include "support/text.hpp"

namespace jostle {

bool methods_differ(const Result& result) {
  const auto differ = [](const auto& a, const auto& b) {
    return a.second.progress != b.second.progress;
  };
  return std::ranges::adjacent_find(result.fibers.methods, differ) != result.fibers.methods.end();
}

std::string methods_text(const Result& result) {
  if (result.fibers.methods.empty() || !result.has_progress_trials() ||
      !result.engines.contains("fibers"))
    return "";
  std::size_t width = 6;
  for (const auto& [name, method] : result.fibers.methods) width = std::max(width, name.size());
  std::string text = fmt::format("\n  {:<{}}", "method", width);
  for (const Guarantee guarantee : progress_guarantees)
    text += fmt::format(" {:>3}", initials_of(guarantee));
  text += "  most steps\n";
  for (const auto& [name, method] : result.fibers.methods) {
    text += fmt::format("  {:<{}}", printable(name), width);
    for (const auto& [key, verdict] : method.progress)
      text += fmt::format("   {}", sign_of(verdict));
    text += method.visible ? fmt::format("  {:>10}\n", method.most_steps) : "   none seen\n";
  }
  return text;
}

std::string races_text(const Result& result) {
  std::string text = result.fibers.data_races.empty() ? "" : "\nData races:\n";
  for (const DataRace& race : result.fibers.data_races) {
    text +=
        fmt::format("  {} at {} with {} at {} ({})\n", race.first.access, race.first.place.text(),
                    race.second.access, race.second.place.text(), counted(race.count, "time"));
  }
  return text;
}

std::string outcomes_text(const Result& result, const TextStyle& style) {
  if (result.outcomes.empty()) return "";
  std::size_t width = 7;
  for (const auto& [printed, outcome] : result.outcomes) width = std::max(width, printed.size());
  std::string text =
      fmt::format("\n  {:<{}}  sequentially consistent  real threads  fibers\n", "outcome", width);
  std::string interleavings;
  for (const auto& [printed, outcome] : result.outcomes) {
    const std::string reach = outcome.schedules > 0   ? std::to_string(outcome.schedules)
                              : outcome.steps.empty() ? "never"
                                                      : "reachable";
    text +=
        fmt::format("  {:<{}}  {:<23}  {:>12}  {}\n", printable(printed), width,
                    outcome.sequentially_consistent ? "yes"
                    : result.is_litmus()            ? "NO"
                                                    : "not seen so",
                    result.engines.contains("threads") ? std::to_string(outcome.count) : "not run",
                    result.engines.contains("fibers") ? reach : "not run");
    // A program's steps are many, and its result has them.
    if (!outcome.steps.empty() && result.is_litmus())
      interleavings +=
          fmt::format("\nOne way to {}:\n{}", printable(printed), steps_text(outcome.steps, style));
  }
  return text + interleavings;
}

std::string speed_text(const Result& result) {
  if (!result.speed) return "";
  std::string text = "\n  threads  calls a second  spread  fairness\n";
  for (const Throughput& point : result.speed->throughput) {
    const double middle = median(point.calls_per_second);
    text += fmt::format("  {:>7}  {:>14}  {:>5.1f}%  {:>8.2f}{}\n", point.threads,
                        abbreviated(static_cast<std::uint64_t>(middle)),
                        100 * deviation(point.calls_per_second) / middle, point.fairness,
                        point.oversubscribed ? "  oversubscribed" : "");
  }
  text +=
      fmt::format("\n  {:<22} {:>7} {:>7} {:>7} {:>7} {:>9}\n",
                  fmt::format("ns a call, {}", counted(result.speed->latency_threads, "thread")),
                  "50%", "90%", "99%", "99.9%", "longest");
  for (const auto& [method, ns] : result.speed->latency) {
    text += fmt::format("  {:<22} {:>7.0f} {:>7.0f} {:>7.0f} {:>7.0f} {:>9.0f}\n",
                        printable(method), ns.p50, ns.p90, ns.p99, ns.p999, ns.max);
  }
  return text;
}

}  // namespace jostle
