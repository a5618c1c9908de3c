#include "workload/prefix_state.hpp"

#include <algorithm>

namespace jostle {

void PrefixState::clear() {
  entries_.clear();
  first_ = end_ = size_ = 0;
  is_known_ = true;
}

bool PrefixState::follow(const ThreadAction& call, Value response) {
  const MethodInfo& info = subject_.methods()[call.action.method];
  const Entry entry{call, subject_.normal(call.action.method, response), true};
  const Model& model = subject_.model();
  if (model.is_container()) return follow_container(entry, info.op);
  if (model.has_keys()) return is_known_ = follow_keyed(entry, info.op) && is_known_;
  if (model.custom == nullptr) entries_.clear();
  entries_.push_back(entry);
  if (model.family != Family::counter) return true;
  return is_known_ =
             entry.response == Value::number(static_cast<std::int64_t>(size_++)) && is_known_;
}

bool PrefixState::follow_container(const Entry& entry, Op op) {
  if (is_put(op)) {
    entries_.push_back(entry);
    if (entry.response == Value::full()) return entries_.back().is_present = false;
    if (size_++ == 0) first_ = entries_.size() - 1;
    end_ = entries_.size();
    return true;
  }
  if (entry.response == Value::empty()) return size_ == 0;
  const auto element = static_cast<std::size_t>(entry.response.bits() - PrefixCalls::first_value);
  if (element >= entries_.size() || !entries_[element].is_present) return is_known_ = false;
  const bool is_next = element == (subject_.model().family == Family::queue ? first_ : end_ - 1);
  entries_[element].is_present = false;
  --size_;
  while (size_ > 0 && !entries_[first_].is_present) ++first_;
  while (size_ > 0 && !entries_[end_ - 1].is_present) --end_;
  return is_next;
}

bool PrefixState::follow_keyed(const Entry& entry, Op op) {
  const std::size_t key = entry.call.action.a;
  if (key >= entries_.size()) entries_.resize(key + 1);
  Entry& known = entries_[key];
  if (subject_.methods()[entry.call.action.method].side == Side::adds) {
    known = entry;
    return op == Op::map_put ||
           entry.response == (op == Op::map_exchange ? Value::empty() : Value::boolean(true));
  }
  known.is_present = false;
  return entry.response ==
         (op == Op::map_remove ? Value::number(known.call.action.b) : Value::boolean(true));
}

/// Leaving out elements that no call gives, while enough stay at each end, makes no legal order
/// illegal.
std::vector<std::size_t> PrefixState::elements_that_matter(const History& history) const {
  const Model& model = subject_.model();
  std::vector<std::size_t> kept;
  const auto keep = [&](std::int64_t number) {
    const auto index = static_cast<std::size_t>(number);
    const bool is_there = index < entries_.size() && entries_[index].is_present;
    if (is_there) kept.push_back(index);
    return is_there;
  };
  if (!model.is_container() && !model.has_keys()) {
    for (std::size_t i = 0; i < entries_.size(); ++i) kept.push_back(i);
    return kept;
  }
  kept.reserve(2 * history.calls.size() + 1);
  std::size_t at_each_end = 1;
  for (const Call& call : history.calls) {
    if (call.object != 0) continue;
    if (model.has_keys()) {
      keep(call.arguments[0].bits());
    } else if (!is_put(call.op)) {
      ++at_each_end;
      if (call.response.is_number()) keep(call.response.bits() - PrefixCalls::first_value);
    }
  }
  if (model.is_container() && size_ > 0) {
    // A queue's calls meet only its first elements, and the others' only their last.
    const bool is_queue = model.family == Family::queue;
    for (std::size_t i = 0; i < end_ - first_ && at_each_end > 0; ++i)
      at_each_end -=
          keep(static_cast<std::int64_t>(is_queue ? first_ + i : end_ - 1 - i)) ? 1U : 0U;
  }
  std::ranges::sort(kept);
  kept.erase(std::unique(kept.begin(), kept.end()), kept.end());
  return kept;
}

Call PrefixState::call_of(const Entry& entry) const {
  const Action& action = entry.call.action;
  const MethodInfo& info = subject_.methods()[action.method];
  Call call;
  if (!info.arguments.empty()) call.arguments[0] = Value::number(action.a);
  if (info.arguments.size() > 1) call.arguments[1] = Value::number(action.b);
  call.response = entry.response;
  call.thread = entry.call.thread;
  call.method = action.method;
  call.op = info.op;
  call.given = subject_.model().family == Family::counter && size_ > 1;
  return call;
}

std::size_t PrefixState::stand_in_for_prefix(History& history) const {
  const std::vector<std::size_t> kept = elements_that_matter(history);
  history.calls.insert(history.calls.begin(), kept.size(), Call());
  for (std::size_t i = 0; i < kept.size(); ++i) {
    Call& call = history.calls[i] = call_of(entries_[kept[i]]);
    call.invoked = static_cast<Time>(2 * i + 1);
    call.returned = call.invoked + 1;
  }
  return subject_.model().is_container() ? size_ - kept.size() : 0;
}

}  // namespace jostle
