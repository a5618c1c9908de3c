#include "history/history.hpp"

#include <algorithm>

#include "history/quoting.hpp"
#include "support/error.hpp"
#include "support/sort.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

/// Of two calls with one invocation stamp, the one that returns at that stamp comes first: that is
/// their program order if they share a thread.
bool starts_earlier(const Call& a, const Call& b) {
  if (a.invoked != b.invoked) return a.invoked < b.invoked;
  return a.returned == a.invoked && b.returned != b.invoked;
}

void reject_overlap_within_a_thread(const History& history) {
  std::vector<const Call*> latest(history.threads.size());
  for (const Call& call : history.calls) {
    const Call*& previous = latest[call.thread];
    // The calls that one bulk call stands for share its stamps.
    if (previous != nullptr && previous->returned > call.invoked &&
        (previous->invoked != call.invoked || previous->returned != call.returned)) {
      reject_line(call.line, "thread {} invokes {} before its call {}{} has returned",
                  excerpt_of(history.threads[call.thread]), invocation_text(call, history),
                  invocation_text(*previous, history),
                  previous->line > 0 ? fmt::format(" at line {}", previous->line) : "");
    }
    // A thread may give up on a call and go on; that call stays pending.
    if (!call.pending()) previous = &call;
  }
}

void permute(History& history, const BigVector<std::uint32_t>& order) {
  history.calls = gather<Call>(history.calls, order);
  if (!history.transaction_of.empty())
    history.transaction_of = gather<std::uint32_t>(history.transaction_of, order);
}

/// Calls that were logged as they returned are nearly in order, and need no second array. If they
/// turn out not to be, it gives up, and equal calls are still in their order.
bool sort_if_nearly_sorted(BigVector<Call>& calls) {
  std::size_t moves = 0;
  for (std::size_t i = 1; i < calls.size(); ++i) {
    if (calls[i - 1].invoked <= calls[i].invoked) continue;
    const Call call = calls[i];
    std::size_t place = i;
    for (; place > 0 && calls[place - 1].invoked > call.invoked; --place)
      calls[place] = calls[place - 1];
    calls[place] = call;
    moves += i - place;
    if (moves > 16 * i) return false;
  }
  return true;
}

}  // namespace

std::string to_text(Value value, const std::vector<std::string>& texts) {
  if (value.is_number()) return std::to_string(value.bits());
  if (value.is_text()) return quote(texts.at(value.text_index()));
  if (value == Value::done()) return "void";
  if (value == Value::boolean(true)) return "true";
  if (value == Value::boolean(false)) return "false";
  if (value == Value::empty()) return "empty";
  if (value == Value::full()) return "full";
  if (value == Value::nil()) return "nil";
  return "";
}

std::string arguments_text(const Call& call, const History& history) {
  std::vector<std::string> arguments;
  for (const Value argument : call.arguments) {
    if (!argument.is_none()) arguments.push_back(to_text(argument, history.texts));
  }
  return "(" + join(arguments, ", ") + ")";
}

std::string invocation_text(const Call& call, const History& history) {
  return printable(history.methods[call.method]) + arguments_text(call, history);
}

std::string call_text(const Call& call, const History& history) {
  std::string text = invocation_text(call, history);
  if (history.objects.size() > 1) text = printable(history.objects[call.object]) + "." + text;
  if (call.pending() || call.response == Value::done()) return text;
  return text + " -> " + to_text(call.response, history.texts);
}

std::string thread_name(std::size_t index) {
  std::string name;
  for (++index; index > 0; index = (index - 1) / 26) {
    name.insert(name.begin(), static_cast<char>('A' + (index - 1) % 26));
  }
  return name;
}

void settle_order(History& history) {
  BigVector<Call>& calls = history.calls;
  const auto is_early = [&](std::size_t i) {
    return i > 0 && calls[i].invoked < calls[i - 1].invoked;
  };
  if (any_index(calls.size(), is_early) &&
      !(history.transaction_of.empty() && sort_if_nearly_sorted(calls))) {
    const auto order =
        sorted_order(calls.size(), [&](std::uint32_t i) { return calls[i].invoked; });
    permute(history, order);
  }
  if (!history.threads_known) return;
  if (!std::ranges::is_sorted(calls, starts_earlier)) {
    BigVector<std::uint32_t> order(calls.size());
    std::iota(order.begin(), order.end(), 0U);
    std::ranges::stable_sort(order, [&](std::uint32_t a, std::uint32_t b) {
      return starts_earlier(calls[a], calls[b]);
    });
    permute(history, order);
  }
  reject_overlap_within_a_thread(history);
}

}  // namespace jostle
