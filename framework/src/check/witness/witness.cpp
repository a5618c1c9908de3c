#include "check/witness/witness.hpp"

#include <fmt/format.h>

#include <map>

#include "check/search/search.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

constexpr std::size_t most_shown = 32;

std::string_view order_kept(Condition condition) {
  switch (condition) {
    case Condition::linearizable: return "real time";
    case Condition::sequentially_consistent: return "each thread's own order";
    default: return "the quiescent points";
  }
}

std::string_view noun_of(const Model& model) {
  constexpr std::array nouns{"queue", "stack", "priority queue", "register", "counter", "set",
                             "map",   "value", "mutex",          "state",    "model"};
  return nouns.at(static_cast<std::size_t>(model.family));
}

class Narrator {
 public:
  Narrator(const Excerpt& excerpt, const History& history, const Models& models)
      : excerpt_(excerpt), history_(history), models_(models), machine_(models, history.texts) {}

  /// Reasons that need no order: a value from nowhere, or an element that comes out too often.
  std::string miscount() const {
    std::map<std::pair<std::uint32_t, std::int64_t>, std::pair<std::size_t, std::size_t>> tally;
    for (const Call& call : excerpt_.calls) {
      ++tally[{call.object, (call.given ? element_of(call) : value_stored(call)).bits()}].first;
      if (is_take(call.op)) ++tally[{call.object, value_seen(call).bits()}].second;
    }
    for (const Call& call : excerpt_.calls) {
      const Value seen = value_seen(call);
      const Model& model = *models_[call.object];
      if (seen.is_none() || call.given) continue;
      if (model.family == Family::register_ && seen == model.initial) continue;
      const auto [stored, taken] = tally[{call.object, seen.bits()}];
      const std::string value = to_text(seen, history_.texts);
      if (stored == 0)
        return fmt::format("{} finds {}, a value that nobody put in.", name(call), value);
      if (taken > stored) {
        return fmt::format("{} comes out of the {} {}, but goes in only {}.", value, noun_of(model),
                           times(taken), times(stored));
      }
    }
    return {};
  }

  /// Fills in the longest legal order and what blocks it. False if the search ran out of budget.
  bool retrace(const Budget& budget, Witness& witness) {
    machine_.reset(excerpt_.calls);
    const Decision decision =
        Search().run(excerpt_.part(), machine_, budget, {nullptr, UINT64_MAX, true});
    if (decision.verdict != Verdict::violated) return false;
    machine_.reset(excerpt_.calls);
    for (std::size_t i = 0; i < decision.order.size(); ++i) {
      const Call& call = excerpt_.calls[decision.order[i]];
      machine_.apply(call);
      if (i + most_shown / 2 < decision.order.size()) continue;
      witness.legal_start.push_back({decision.order[i], machine_.describe(call.object)});
    }
    length_ = decision.order.size();
    for (const std::uint32_t index : decision.suspects) {
      witness.blocked.push_back({index, why_not(excerpt_.calls[index])});
    }
    return true;
  }

  std::string dead_end(const Witness& witness) const {
    constexpr std::size_t most_named = 4;
    std::vector<std::string> start;
    if (length_ > most_named) start.emplace_back("...");
    for (const Remark& step : std::span(witness.legal_start).last(std::min(length_, most_named))) {
      start.push_back(call_text(excerpt_.calls[step.call], history_));
    }
    std::vector<std::string> blocked;
    for (const Remark& remark : witness.blocked) {
      if (blocked.size() == 2) break;
      blocked.push_back(fmt::format("{} {}", name(excerpt_.calls[remark.call]), remark.text));
    }
    if (start.empty()) return fmt::format("at the very start {}", join(blocked, ", and "));
    return fmt::format("the longest is {}; then {}", join(start, ", "), join(blocked, ", and "));
  }

 private:
  static std::string times(std::size_t count) {
    if (count > 2) return fmt::format("{} times", count);
    return count == 1 ? "once" : "twice";
  }

  std::string name(const Call& call) const {
    std::string text = invocation_text(call, history_);
    if (history_.objects.size() > 1) text = printable(history_.objects[call.object]) + "." + text;
    if (!history_.threads_known) return text;
    return fmt::format("{}'s {}", printable(history_.threads[call.thread]), text);
  }

  std::string why_not(const Call& call) {
    const Model& model = *models_[call.object];
    const std::string state = machine_.describe(call.object);
    const Value due = machine_.apply(call);
    machine_.undo();
    const std::string got = to_text(call.response, history_.texts);
    std::string text = fmt::format("must give {}, not {}", to_text(due, history_.texts), got);
    if (model.family == Family::multi_register)
      return fmt::format("cannot read that, as the state is {}", state);
    if (due.is_none())
      text = call.response == Value::done() ? "cannot return" : "cannot give " + got;
    if (call.response == Value::full()) {
      return model.capacity == 0
                 ? fmt::format("reported full, but the model has no capacity (state one as {}:N)",
                               model.name)
                 : fmt::format("reported full, but there was room: the {} was {}", noun_of(model),
                               state);
    }
    if (due == Value::full())
      return fmt::format("succeeded, but there was no room: the {} was {}", noun_of(model), state);
    if (model.is_container() && call.response == Value::empty() && !due.is_none())
      return fmt::format("reported empty, but the {} was {}", noun_of(model), state);
    if (due == Value::done()) text = fmt::format("gave {}, but must succeed", got);
    if (state.empty() || state == to_text(due, history_.texts)) return text;
    return fmt::format("{}, as the {} is {}", text, noun_of(model), state);
  }

  const Excerpt& excerpt_;
  const History& history_;
  const Models& models_;
  JointMachine machine_;
  std::size_t length_ = 0;
};

/// Of too many calls, keeps those that the remarks name and the nearest before them.
Indices choose_shown(std::size_t count, Witness& witness) {
  if (witness.blocked.size() > most_shown / 2) witness.blocked.resize(most_shown / 2);
  std::vector<bool> shown(count);
  std::size_t total = 0;
  for (const auto* remarks : {&witness.legal_start, &witness.blocked}) {
    for (const Remark& remark : *remarks) shown[remark.call] = true;
    total += remarks->size();
  }
  const bool all = count <= most_shown || witness.blocked.empty();
  for (std::size_t i = all ? count : witness.blocked[0].call; i-- > 0 && total < most_shown;) {
    if (!shown[i]) ++total;
    shown[i] = true;
  }
  Indices indices = indices_where(count, [&](std::uint32_t i) { return shown[i]; });
  for (auto* remarks : {&witness.legal_start, &witness.blocked}) {
    for (Remark& remark : *remarks) {
      remark.call = static_cast<std::size_t>(std::ranges::lower_bound(indices, remark.call) -
                                             indices.begin());
    }
  }
  return indices;
}

/// Of the calls that overlap the witness's, those nearest to its end, and changes before the
/// others.
void add_context(const History& history, Witness& witness) {
  constexpr std::size_t most_context = 3;
  if (!history.timed || witness.calls.empty() || witness.calls.size() > most_shown / 2) return;
  const ShownCall& accused =
      witness.blocked.empty() ? witness.calls.back() : witness.calls[witness.blocked[0].call];
  const std::uint32_t object = history.calls[accused.number - 1].object;
  std::vector<std::tuple<bool, bool, std::ptrdiff_t>> ranked;
  for (std::size_t i = 0; i < history.calls.size() && history.calls[i].invoked <= accused.returned;
       ++i) {
    const Call& call = history.calls[i];
    const auto overlaps = [&](const ShownCall& other) {
      return call.invoked < other.returned && other.invoked < call.returned;
    };
    if (call.returned < witness.calls[0].invoked || call.object != object ||
        std::ranges::none_of(witness.calls, overlaps) ||
        std::ranges::count(witness.calls, i + 1, &ShownCall::number) > 0)
      continue;
    ranked.emplace_back(!overlaps(accused), observes(call), -static_cast<std::ptrdiff_t>(i));
  }
  std::ranges::sort(ranked);
  for (const auto& rank : std::span(ranked).first(std::min(ranked.size(), most_context))) {
    const auto index = static_cast<std::size_t>(-std::get<2>(rank));
    ShownCall& call = witness.context.emplace_back(show(history.calls[index], index, history));
    call.period = std::ranges::find_if(witness.calls, [&](const ShownCall& other) {
                    return call.invoked < other.returned && other.invoked < call.returned;
                  })->period;
  }
}

}  // namespace

std::vector<ShownCall> Witness::with_context() const {
  std::vector<ShownCall> all = calls;
  for (const ShownCall& call : context)
    all.insert(std::ranges::find_if(
                   all, [&](const ShownCall& other) { return other.number > call.number; }),
               call);
  return all;
}

ShownCall show(const Call& call, std::size_t index, const History& history) {
  return {history.threads_known ? printable(history.threads[call.thread]) : "",
          printable(history.objects[call.object]),
          call_text(call, history),
          call.invoked,
          call.returned,
          index + 1,
          call.line,
          0,
          call.given};
}

Witness describe(Condition condition, const Reduced& reduced, const History& history,
                 const Models& models, const Budget& budget) {
  const Excerpt& excerpt = reduced.excerpt;
  Witness witness;
  witness.history_calls = history.calls.size();
  witness.reason = reduced.reason;
  if (excerpt.transactions) {
    witness.reason = fmt::format("No order of whole transactions{} is legal; each row is one.",
                                 excerpt.spans.empty() ? "" : " that keeps real time");
  } else if (witness.reason.empty()) {
    Narrator narrator(excerpt, history, models);
    // Even when the time is up, a small excerpt is worth a moment.
    const Budget extended{std::max(budget.deadline, after(Seconds(0.01))), budget.bytes};
    const bool retraced = narrator.retrace(extended, witness);
    witness.reason = narrator.miscount();
    if (witness.reason.empty()) {
      witness.reason =
          fmt::format("No order that keeps {} is legal{}.",
                      excerpt.causality != nullptr ? "happens-before" : order_kept(condition),
                      retraced ? ": " + narrator.dead_end(witness) : "");
    }
  }
  for (const std::uint32_t i : choose_shown(excerpt.calls.size(), witness)) {
    const std::uint32_t origin = excerpt.origin[i];
    witness.calls.push_back(
        show(excerpt.transactions ? history.calls[origin] : excerpt.calls[i], origin, history));
    if (excerpt.transactions) {
      const std::uint32_t named = history.transaction_at(origin);
      witness.calls.back().thread = named == no_transaction
                                        ? fmt::format("call {}", origin + 1)
                                        : printable(history.transactions[named]);
    }
    if (condition == Condition::quiescently_consistent) {
      witness.calls.back().period = excerpt.spans[i].first;
    }
  }
  witness.omitted = excerpt.calls.size() - witness.calls.size();
  if (!excerpt.transactions) add_context(history, witness);
  return witness;
}

Witness last_calls(const History& history, std::string reason) {
  constexpr std::size_t most_finished = 5;
  Witness witness;
  witness.history_calls = history.calls.size();
  witness.reason = std::move(reason);
  // A program's one call says nothing.
  for (std::size_t i = 0; i < history.calls.size() && history.model != "program"; ++i) {
    if (history.calls[i].pending() || i + most_finished >= history.calls.size()) {
      witness.calls.push_back(show(history.calls[i], i, history));
    }
  }
  return witness;
}

}  // namespace jostle
