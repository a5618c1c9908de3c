#include "engines/common/trouble.hpp"

#include <fmt/format.h>

#include "check/decide/waiting.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

bool is_of_program(const History& history) { return history.model == "program"; }

template <class Predicate>
std::vector<std::string> pending_calls(const History& history, const Predicate& counts) {
  constexpr std::size_t most_named = 4;
  std::vector<std::string> names;
  for (const Call& call : history.calls) {
    if (!call.pending() || !counts(call)) continue;
    if (names.size() == most_named) {
      names.emplace_back("others");
      break;
    }
    names.push_back(fmt::format("{}'s {}", history.threads[call.thread], call_text(call, history)));
  }
  return names;
}

std::string whereabouts(const History& history) {
  if (is_of_program(history)) return "in the program";
  const auto names = pending_calls(history, [](const Call&) { return true; });
  if (!names.empty()) return "during " + join(names, " or ");
  return history.calls.empty() ? "while the object was being made"
                               : "between calls, or while the object was being destroyed";
}

Finding finding_of(Kind kind, const History& history, std::string reason) {
  Finding finding;
  finding.kind = kind;
  if (is_of_program(history)) {
    finding.witness.reason = std::move(reason);
    return finding;
  }
  finding.witness = last_calls(history, std::move(reason));
  finding.history = std::make_shared<History>(history);
  return finding;
}

}  // namespace

Finding crash_finding(const History& history, const std::string& fate) {
  if (is_of_program(history))
    return finding_of(Trouble::crash, history, "The program ended with " + printable(fate) + ".");
  return finding_of(
      Trouble::crash, history,
      fmt::format("The subject ended with {} {}.", printable(fate), whereabouts(history)));
}

Finding exception_finding(const History& history, const std::string& exception) {
  if (exception.starts_with("jostle::TornElement")) {
    Finding finding =
        finding_of(Trouble::torn_element, history,
                   fmt::format("An element came out with parts of different values {}.",
                               whereabouts(history)));
    finding.refutes = linearizable;
    return finding;
  }
  if (const std::string_view type = "jostle::detail::SafetyViolation: ";
      exception.starts_with(type)) {
    Finding finding = finding_of(Trouble::safety_violation, history, exception.substr(type.size()));
    finding.refutes = linearizable;
    return finding;
  }
  return finding_of(Trouble::exception, history,
                    fmt::format("The subject threw {} {}.", exception, whereabouts(history)));
}

std::optional<Finding> stuck_finding(const History& history, const Models& models,
                                     const std::string& how, const Budget& budget) {
  if (is_of_program(history)) {
    const bool has_returned = !history.calls.empty() && !history.calls[0].pending();
    return finding_of(Trouble::hang, history,
                      fmt::format("{}: {}.",
                                  has_returned ? "The body returned, but a thread never ends"
                                               : "The program does not end",
                                  how));
  }
  if (std::ranges::none_of(history.calls, &Call::pending)) {
    return finding_of(Trouble::hang, history,
                      fmt::format("The subject hangs {}.", whereabouts(history)));
  }
  bool all_may_wait = true;
  const auto names = pending_calls(history, [&](const Call& call) {
    if (waits_with_reason(call, history, models, budget)) return false;
    all_may_wait &= may_wait(call, *models[call.object]);
    return true;
  });
  if (names.empty()) return std::nullopt;
  const std::string calls = fmt::format("{} {} not return: {}", join(names, " and "),
                                        names.size() == 1 ? "does" : "do", how);
  if (!all_may_wait) return finding_of(Trouble::hang, history, calls + ".");
  return finding_of(Trouble::lost_wakeup, history,
                    calls + ", although every order of the finished calls gives a response.");
}

}  // namespace jostle
