#include "check/search/shallow_search.hpp"

#include <utility>

namespace jostle {
namespace {

constexpr std::size_t longest_short_history = 256;

bool changes_state(const Call& call) {
  if (call.op == Op::write || call.op == Op::inc) return true;
  if (call.op == Op::cas) return call.response == Value::boolean(true);
  return is_put(call.op) ? call.response != Value::full()
                         : is_take(call.op) && call.response != Value::empty();
}

}  // namespace

bool ShallowSearch::suits(const History& history, const Model& model) {
  if (!history.threads_known || history.threads.size() > most_threads) return false;
  const bool is_short = history.calls.size() <= longest_short_history;
  // A long history has a monitor, unless it has a CAS.
  if (model.family == Family::register_)
    return is_short || std::ranges::find(history.calls, Op::cas, &Call::op) != history.calls.end();
  const bool is_plain =
      model.relaxation.disorder == Disorder::none && model.relaxation.capacity_slack == 0;
  return is_short && is_plain &&
         (model.family == Family::queue || model.family == Family::stack ||
          model.family == Family::counter);
}

template <Family Kind>
bool ShallowSearch::is_legal(const Call& call) const {
  if constexpr (Kind == Family::register_ || Kind == Family::counter) {
    if (call.op == Op::cas)
      return (state_.word == call.arguments[0].bits()) == (call.response == Value::boolean(true));
    return call.op == Op::write || call.response.bits() == state_.word;
  } else {
    const bool is_full = capacity_ != 0 && std::cmp_greater_equal(state_.word, capacity_);
    if (is_put(call.op))
      return call.response == Value::full() ? is_full && call.op == Op::put : !is_full;
    if (state_.word == 0) return call.response == Value::empty() && call.op != Op::take_wait;
    return call.response ==
           calls_[Kind == Family::queue ? links_[state_.next] : state_.next].arguments[0];
  }
}

template <Family Kind>
void ShallowSearch::take(std::uint32_t thread, std::uint32_t rank) {
  const std::uint32_t index = heads_[thread];
  steps_[taken_++] = {{state_.word, state_.next}, index, thread, rank};
  heads_[thread] = next_in_thread_[index];
  if (rank != forced) apply<Kind>(index);
}

template <Family Kind>
void ShallowSearch::apply(std::uint32_t index) {
  const Call& call = calls_[index];
  if constexpr (Kind == Family::register_) {
    state_.word = call.arguments[call.op == Op::cas ? 1 : 0].bits();
  } else if constexpr (Kind == Family::counter) {
    ++state_.word;
  } else if (!is_put(call.op)) {
    state_ = {state_.word - 1, Kind == Family::queue ? state_.next + 1 : links_[state_.next]};
  } else if constexpr (Kind == Family::queue) {
    links_[state_.next + static_cast<std::size_t>(state_.word++)] = index;
  } else {
    ++state_.word;
    links_[index] = std::exchange(state_.next, index);
  }
}

/// An element best goes into a queue in the order of leaving it, and into a stack in reverse.
template <Family Kind>
Time ShallowSearch::due(std::uint32_t index) {
  const Call& call = calls_[index];
  if constexpr (Kind == Family::queue || Kind == Family::stack) {
    if (!is_put(call.op)) return -never;
    Time& leaves = exits_[index];
    if (leaves == never) {
      const auto exit = std::ranges::find(calls_, call.arguments[0], &Call::response);
      leaves = exit == calls_.end() ? farthest_time : exit->returned;
    }
    return Kind == Family::queue ? leaves : -leaves;
  } else {
    return call.op == Op::cas ? -never : call.returned;
  }
}

template <Family Kind>
bool ShallowSearch::advance(std::uint32_t rank, Time skew, std::size_t threads) {
  Time horizon = never;
  for (const std::uint32_t head : std::span(heads_).first(threads)) {
    if (head == none) continue;
    horizon = std::min(horizon, spans_.empty() ? calls_[head].returned + skew : spans_[head].last);
  }
  std::array<std::pair<Time, std::uint32_t>, most_threads> choices;
  std::size_t count = 0;
  for (std::uint32_t thread = 0; thread < threads; ++thread) {
    const std::uint32_t head = heads_[thread];
    if (head == none || (spans_.empty() ? calls_[head].invoked : spans_[head].first) > horizon ||
        !is_legal<Kind>(calls_[head]))
      continue;
    if (!changes_state(calls_[head])) return take<Kind>(thread, forced), true;
    choices[count++].second = thread;
  }
  if (rank >= count) return false;
  if (count > 1) {
    for (auto& [time, thread] : std::span(choices).first(count)) time = due<Kind>(heads_[thread]);
    for (std::size_t i = 0; i <= rank; ++i)
      std::swap(choices[i], *std::min_element(&choices[i], choices.data() + count));
  }
  take<Kind>(choices[rank].second, rank);
  return true;
}

template <Family Kind>
[[gnu::flatten]] bool ShallowSearch::search(Time skew, std::size_t threads) {
  if (Kind == Family::queue || Kind == Family::stack) exits_.assign(calls_.size(), never);
  std::uint32_t rank = 0;
  for (std::size_t steps_back = 64 + calls_.size(); taken_ < calls_.size();) {
    if (advance<Kind>(std::exchange(rank, 0), skew, threads)) continue;
    for (bool is_choice = false; !is_choice;) {
      if (taken_ == 0 || steps_back-- == 0) return false;
      const Step& step = steps_[--taken_];
      state_ = step.before;
      heads_[step.thread] = step.call;
      is_choice = step.rank != forced;
      rank = step.rank + 1;
    }
  }
  return true;
}

template <class Use>
bool ShallowSearch::with_family(const Model& model, const Use& use) {
  switch (model.family) {
    case Family::queue: return use.template operator()<Family::queue>();
    case Family::stack: return use.template operator()<Family::stack>();
    case Family::counter: return use.template operator()<Family::counter>();
    default: return use.template operator()<Family::register_>();
  }
}

void ShallowSearch::begin(const History& history, const Model& model) {
  calls_ = history.calls;
  capacity_ = model.is_bounded() ? model.capacity : 0;
  state_ = {model.is_container() ? 0 : model.initial.bits(), 0};
  taken_ = 0;
  if (steps_.size() < calls_.size()) {
    steps_.resize(calls_.size());
    next_in_thread_.resize(calls_.size());
    links_.resize(std::min(calls_.size(), longest_short_history));
  }
}

[[gnu::flatten]] bool ShallowSearch::is_legal(const History& history, const Model& model,
                                              std::span<const std::uint32_t> order) {
  begin(history, model);
  return with_family(model, [&]<Family Kind>() {
    for (const std::uint32_t index : order) {
      const Call& call = calls_[index];
      if (call.pending() || call.given || !is_legal<Kind>(call)) return false;
      if (changes_state(call)) apply<Kind>(index);
    }
    return true;
  });
}

bool ShallowSearch::finds_order(const History& history, const Model& model) {
  begin(history, model);
  spans_ = {};
  heads_.fill(none);
  for (auto i = static_cast<std::uint32_t>(calls_.size()); i-- > 0;) {
    if (calls_[i].pending() || calls_[i].given) return false;
    next_in_thread_[i] = std::exchange(heads_[calls_[i].thread], i);
  }
  return with_family(
      model, [&]<Family Kind>() { return search<Kind>(history.skew, history.threads.size()); });
}

/// Each call counts as a thread of its own.
bool ShallowSearch::finds_order(const History& history, const Model& model,
                                std::span<const Span> spans) {
  if (history.calls.size() > most_threads) return false;
  begin(history, model);
  spans_ = spans;
  for (std::uint32_t i = 0; i < calls_.size(); ++i) {
    if (calls_[i].pending() || calls_[i].given) return false;
    heads_[i] = i;
    next_in_thread_[i] = none;
  }
  return with_family(model, [&]<Family Kind>() { return search<Kind>(0, calls_.size()); });
}

Indices ShallowSearch::order() const {
  Indices order(taken_);
  std::ranges::transform(std::span(steps_).first(taken_), order.begin(), &Step::call);
  return order;
}

}  // namespace jostle
