#include <algorithm>
#include <cctype>
#include <tuple>

#include "history/events.hpp"
#include "history/quoting.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

std::string event_name(const std::string& name) {
  const bool plain = !name.empty() && std::ranges::all_of(name, [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '_';
  });
  return plain ? name : quote(name);
}

[[noreturn]] void cannot_hold(std::string_view what) {
  reject("the event notation cannot hold {}; convert to jsonl or binary", what);
}

/// Gives each call a thread: its own, or the first that is free if the history names none.
class Lanes {
 public:
  explicit Lanes(const History& history)
      : history_(history), busy_(history.threads_known ? history.threads.size() : 0) {}

  std::size_t enter(const Call& call) {
    const auto lane =
        history_.threads_known
            ? call.thread
            : static_cast<std::size_t>(std::ranges::find(busy_, false) - busy_.begin());
    if (lane == busy_.size()) busy_.push_back(false);
    if (busy_[lane])
      cannot_hold(
          "a thread whose call starts before, or at the very stamp at which, its last one returns");
    busy_[lane] = true;
    return lane;
  }
  void leave(std::size_t lane) { busy_[lane] = false; }
  std::string name(std::size_t lane) const {
    return history_.threads_known ? event_name(history_.threads[lane]) : thread_name(lane);
  }

 private:
  const History& history_;
  std::vector<bool> busy_;
};

}  // namespace

std::string write_events(const History& history) {
  if (history.skew != 0 || !history.timed) cannot_hold("a skew bound, or a run without stamps");
  if (!history.transactions.empty()) cannot_hold("transactions");
  std::string text =
      history.model.empty() ? "" : fmt::format("# model: {}\n", printable(history.model));
  if (!history.threads_known) text += "# threads: unknown\n";
  if (history.starts_nil) text += "# registers: nil\n";
  // Equal stamps overlap, so invocations go before responses.
  std::vector<std::tuple<Time, bool, std::size_t>> events;
  for (std::size_t i = 0; i < history.calls.size(); ++i) {
    events.emplace_back(history.calls[i].invoked, false, i);
    if (!history.calls[i].pending()) events.emplace_back(history.calls[i].returned, true, i);
  }
  std::ranges::sort(events);
  Lanes lanes(history);
  std::vector<std::size_t> lane_of(history.calls.size());
  for (const auto& [time, responds, i] : events) {
    const Call& call = history.calls[i];
    if (!responds) lane_of[i] = lanes.enter(call);
    text += lanes.name(lane_of[i]) + " " + event_name(history.objects[call.object]);
    if (responds) {
      text += ":" + to_text(call.response, history.texts) + "\n";
      lanes.leave(lane_of[i]);
    } else {
      text += "." + event_name(history.methods[call.method]) + arguments_text(call, history) + "\n";
    }
  }
  return text;
}

}  // namespace jostle
