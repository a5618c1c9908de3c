#include "check/decide/transactions.hpp"

#include <numeric>

#include "check/search/search.hpp"
#include "support/sort.hpp"

namespace jostle {
namespace {

/// Lets the search take a whole transaction as one call, whose argument is its number.
class TransactionMachine final : public Machine {
 public:
  /// Transaction t has the calls `members[starts[t]]` up to `members[starts[t + 1]]`.
  TransactionMachine(std::span<const Call> calls, const Indices& members, const Indices& starts,
                     Machine& objects)
      : calls_(calls), members_(members), starts_(starts), objects_(objects) {}

  void reset(std::span<const Call> /*transactions*/) override {
    objects_.reset(calls_);
    fingerprint_ = objects_.fingerprint();
  }

  Value apply(const Call& transaction) override {
    const auto number = static_cast<std::size_t>(transaction.arguments[0].bits());
    std::uint32_t& applied = applied_.emplace_back(0);
    for (std::uint32_t i = starts_[number]; i < starts_[number + 1]; ++i) {
      const Call& call = calls_[members_[i]];
      const Value response = objects_.apply(call);
      ++applied;
      if (call.pending() ? response.is_none() : response != call.response) return {};
    }
    fingerprint_ = objects_.fingerprint();
    return Value::done();
  }

  void undo() override {
    for (; applied_.back() > 0; --applied_.back()) objects_.undo();
    applied_.pop_back();
    fingerprint_ = objects_.fingerprint();
  }

  std::string describe() const override { return {}; }
  std::size_t bytes() const override { return objects_.bytes(); }

 private:
  std::span<const Call> calls_;
  const Indices& members_;
  const Indices& starts_;
  Machine& objects_;
  Indices applied_;
};

/// With these calls completed, and the other pending calls dropped.
Decision search_members(const Part& part, const Indices& members, const std::vector<bool>& alone,
                        Machine& objects, const Budget& budget) {
  Indices starts;
  BigVector<Call> wholes;
  Spans spans;
  for (std::uint32_t i = 0; i < members.size(); ++i) {
    const Call& call = part.calls[members[i]];
    if (i == 0 || call.thread != part.calls[members[i - 1]].thread) {
      starts.push_back(i);
      wholes.push_back({.arguments = {Value::number(std::ssize(wholes)), {}},
                        .response = Value::done(),
                        .op = Op::custom_read});
      wholes.back().returned = -never;
      if (!part.spans.empty()) spans.push_back(part.spans[members[i]]);
    }
    Call& whole = wholes.back();
    whole.returned = std::max(
        whole.returned, alone[members[i]] ? call.returned : std::min(call.returned, farthest_time));
    if (!observes(call)) whole.op = Op::custom;
  }
  starts.push_back(static_cast<std::uint32_t>(members.size()));
  TransactionMachine machine(part.calls, members, starts, objects);
  machine.reset(wholes);
  Decision decision =
      Search().run({wholes, spans, {}}, machine, budget, {nullptr, UINT64_MAX, true});
  for (Indices* transactions : {&decision.order, &decision.suspects}) {
    Indices calls;
    for (const std::uint32_t t : *transactions)
      calls.insert(calls.end(), members.begin() + starts[t], members.begin() + starts[t + 1]);
    *transactions = std::move(calls);
  }
  return decision;
}

}  // namespace

Excerpt as_transactions(const History& history, bool in_real_time) {
  const std::size_t count = history.calls.size();
  // Transactions are numbered as they start, and each gets a span as a call would.
  History wholes;
  wholes.skew = history.skew;
  Indices number_of_named(history.transactions.size(), no_transaction);
  Indices numbers(count);
  for (std::size_t i = 0; i < count; ++i) {
    std::uint32_t own = no_transaction;
    const std::uint32_t named = history.transaction_at(i);
    std::uint32_t& number = named == no_transaction ? own : number_of_named[named];
    if (number == no_transaction) {
      number = static_cast<std::uint32_t>(wholes.calls.size());
      wholes.calls.push_back(history.calls[i]);
    }
    wholes.calls[number].returned =
        std::max(wholes.calls[number].returned, history.calls[i].returned);
    numbers[i] = number;
  }
  Spans spans;
  if (in_real_time) real_time_spans(wholes, spans);
  Excerpt excerpt({history.calls, {}, {}},
                  sorted_order(count, [&](std::uint32_t i) { return numbers[i]; }));
  excerpt.transactions = true;
  for (std::size_t i = 0; i < count; ++i) {
    excerpt.calls[i].thread = numbers[excerpt.origin[i]];
    if (in_real_time) excerpt.spans.push_back(spans[excerpt.calls[i].thread]);
  }
  return excerpt;
}

Decision search_transactions(const Part& part, Machine& objects, const Budget& budget,
                             bool wants_order) {
  const std::span<const Call> calls = part.calls;
  // The search itself completes or drops a pending call that is a whole transaction. For the
  // others, each choice is tried in turn.
  std::vector<bool> alone(calls.size());
  Indices choices;
  for (std::uint32_t i = 0; i < calls.size(); ++i) {
    alone[i] = (i == 0 || calls[i - 1].thread != calls[i].thread) &&
               (i + 1 == calls.size() || calls[i + 1].thread != calls[i].thread);
    if (calls[i].pending() && !alone[i] && !observes(calls[i])) choices.push_back(i);
  }
  std::vector<bool> completed(calls.size());
  for (;;) {
    const Indices members = indices_where(calls.size(), [&](std::uint32_t i) {
      return !calls[i].pending() || alone[i] || completed[i];
    });
    Decision decision = search_members(part, members, alone, objects, budget);
    if (!wants_order || decision.verdict != Verdict::holds) decision.order.clear();
    const auto next = std::ranges::find_if(
        choices, [&](std::uint32_t i) { return completed[i] = !completed[i]; });
    if (decision.verdict != Verdict::violated || next == choices.end()) return decision;
    if (now() >= budget.deadline) return {Verdict::unknown, out_of_time};
  }
}

}  // namespace jostle
