#include "workload/record.hpp"

#include <algorithm>
#include <functional>

namespace jostle {
namespace {

/// Replaces the last call by one for each element that it moved, or may have. They share its
/// stamps.
void split_bulk(BigVector<Call>& calls, Value response) {
  const Call bulk = calls.back();
  calls.pop_back();
  // An exception that means a refusal moved nothing.
  const std::int64_t moved = response.is_number() ? response.bits() : 0;
  for (std::size_t i = 0; i < 2; ++i) {
    Call part = bulk;
    if (is_put(bulk.op)) {
      part.arguments = {bulk.arguments.at(i), {}};
      if (!bulk.pending() && moved <= static_cast<std::int64_t>(i)) return;
      if (!bulk.pending()) part.response = Value::done();
    } else if (!bulk.pending()) {
      const std::int64_t digit = i == 0 ? moved % detail::bulk_base : moved / detail::bulk_base;
      if (digit == 0 && i > 0) return;
      part.response = digit == 0 ? Value::empty() : Value::number(digit - 1);
    }
    calls.push_back(part);
  }
}

}  // namespace

void Assembler::assemble(const Plan& plan, std::span<const std::span<const Record>> records,
                         History& history) {
  if (labelled_ != &history || labelled_capacity_ != plan.capacity ||
      history.threads.size() != records.size()) {
    subject_.label(history, records.size(), plan.capacity);
    labelled_ = &history;
    labelled_capacity_ = plan.capacity;
  }
  history.calls.clear();
  rest_.assign(records.begin(), records.end());
  heads_.clear();
  for (std::uint32_t thread = 0; thread < rest_.size(); ++thread) {
    if (!rest_[thread].empty()) heads_.emplace_back(rest_[thread].front().invoked, thread);
  }
  // Latest first. A thread's next call seldom has far to move from the back.
  std::ranges::sort(heads_, std::greater());
  while (!heads_.empty()) {
    const std::uint32_t thread = heads_.back().second;
    std::span<const Record>& rest = rest_[thread];
    const Record& record = rest.front();
    const Action& action = plan.threads[thread][record.action];
    const MethodInfo& info = subject_.methods()[action.method];
    Call& call = history.calls.emplace_back();
    call.invoked = record.invoked;
    call.returned = record.returned;
    if (!info.arguments.empty()) call.arguments[0] = Value::number(action.a);
    if (info.arguments.size() > 1) call.arguments[1] = Value::number(action.b);
    if (!call.pending() && !info.bulk)
      call.response = subject_.normal(action.method, record.response);
    call.thread = thread;
    call.object = action.object;
    call.method = action.method;
    call.op = info.op;
    if (info.bulk) split_bulk(history.calls, record.response);
    rest = rest.subspan(1);
    if (rest.empty()) {
      heads_.pop_back();
      continue;
    }
    std::size_t place = heads_.size() - 1;
    for (; place > 0 && heads_[place - 1].first < rest.front().invoked; --place)
      heads_[place] = heads_[place - 1];
    heads_[place] = {rest.front().invoked, thread};
  }
}

}  // namespace jostle
