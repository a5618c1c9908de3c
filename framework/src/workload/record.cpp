#include "workload/record.hpp"

#include <algorithm>
#include <functional>

namespace jostle {

/// Replaces the last call by one for each element that it moved, or may have. They share its
/// stamps.
void Assembler::split_bulk(BigVector<Call>& calls, Value response) {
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

void Assembler::begin(const Plan& plan, std::size_t threads, History& history) {
  if (labelled_ != &history || labelled_capacity_ != plan.capacity ||
      history.threads.size() != threads) {
    subject_.label(history, threads, plan.capacity);
    labelled_ = &history;
    labelled_capacity_ = plan.capacity;
  }
  history.calls.clear();
}

void Assembler::assemble(const Plan& plan, std::span<const std::span<const Record>> records,
                         History& history) {
  begin(plan, records.size(), history);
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
    add(plan, thread, rest.front(), history);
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
