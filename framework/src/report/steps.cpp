#include "report/steps.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "support/text.hpp"

namespace jostle {
namespace {

constexpr std::string_view returns = "returns from ";

/// It names the calls that finish there.
TraceLine folded(std::span<const TraceLine> steps) {
  constexpr std::size_t most_named = 3;
  std::vector<std::string> calls;
  std::size_t finished = 0;
  for (const TraceLine& step : steps) {
    if (step.text.starts_with(returns) && ++finished <= most_named)
      calls.push_back(step.thread + " " + step.text.substr(returns.size()));
  }
  if (finished > most_named) calls.push_back(fmt::format("and {} more", finished - most_named));
  TraceLine line{"", fmt::format("... {}{}{} ...", counted(steps.size(), "step"),
                                 calls.empty() ? "" : ", which finish ", join(calls, ", "))};
  line.is_minor = true;
  return line;
}

std::vector<TraceLine> lines_of(const std::vector<TraceLine>& steps) {
  std::vector<TraceLine> lines;
  for (auto step = steps.begin(); step != steps.end();) {
    const auto next =
        std::max(step + 1, std::ranges::find(step, steps.end(), false, &TraceLine::is_minor));
    lines.push_back(next - step == 1 ? *step : folded({step, next}));
    step = next;
  }
  return lines;
}

/// The step's own line has the innermost place.
std::string stack_text(std::span<const StackFrame> stack, const TextStyle& style) {
  constexpr std::size_t most_shown = 6;
  const std::size_t shown = style.is_verbose ? stack.size() : std::min(stack.size(), most_shown);
  std::string text;
  for (std::size_t i = 0; i < shown; ++i) {
    const std::string call = printable(stack[i].function);
    text +=
        std::string(11, ' ') +
        style.paint(Tone::faint,
                    i == 0 ? "in " + call
                           : fmt::format("from {} at {}{}", call, stack[i].place.text(),
                                         i + 1 == shown && shown < stack.size() ? ", ..." : "")) +
        "\n";
  }
  return text;
}

}  // namespace

std::string steps_text(const std::vector<TraceLine>& steps, const TextStyle& style) {
  constexpr std::size_t widest = 56;
  const std::vector<TraceLine> lines = style.is_verbose ? steps : lines_of(steps);
  std::size_t text_width = 0;
  std::size_t place_width = 0;
  for (const TraceLine& step : lines) {
    if (step.place.line == 0) continue;
    text_width = std::min(widest, std::max(text_width, step.text.size()));
    place_width = std::max(place_width, step.place.text().size());
  }
  std::string text;
  ByName<Place> callers;
  for (std::size_t i = 0; i < lines.size(); ++i) {
    const TraceLine& step = lines[i];
    const bool switches = i == 0 || step.thread != lines[i - 1].thread;
    const bool is_call = step.text.starts_with("calls ") || step.text.starts_with(returns);
    const Tone tone = step.at_fault         ? Tone::bad
                      : is_call             ? Tone::strong
                      : step.thread.empty() ? Tone::faint
                                            : Tone::plain;
    text += "  " + style.paint(tone, fmt::format("{} {:<2} {}{:<{}}", step.at_fault ? '!' : ' ',
                                                 switches ? printable(step.thread) : "",
                                                 is_call ? "" : "  ", printable(step.text),
                                                 step.place.line == 0 ? 0 : text_width));
    if (step.place.line != 0) {
      text += fmt::format("  {:<{}}", step.place.text(), step.source.empty() ? 0 : place_width);
      if (!step.source.empty())
        text += "  " + style.paint(Tone::faint, printable(step.source.substr(0, 64)));
    }
    const Place caller = step.caller.value_or(Place());
    if (std::exchange(callers[step.thread], caller) != caller && step.caller && step.stack.empty())
      text += "  (from " + caller.text() + ")";
    text += "\n" + stack_text(step.stack, style);
  }
  return text;
}

}  // namespace jostle
