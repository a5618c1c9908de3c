#include "check/search/frontier.hpp"

#include "check/models/model.hpp"

namespace jostle {

void Frontier::reset(const Part& part) {
  part_ = part;
  end_ = static_cast<std::uint32_t>(part.calls.size());
  heads_only_ = part.program_order && part.spans.empty();
  nodes_.assign(end_ + 1, {end_, end_, end_, false});
  nodes_[end_].taken = true;
  if (heads_only_) after_in_thread_.assign(end_ + 1, end_);
  latest_of_thread_.clear();
  pending_.clear();
  left_ = 0;
  work_ = 0;
  for (std::uint32_t i = 0; i < end_; ++i) {
    const Call& call = part.calls[i];
    Node& node = nodes_[i];
    if (part.program_order) {
      if (call.thread >= latest_of_thread_.size()) latest_of_thread_.resize(call.thread + 1, end_);
      node.before_in_thread = latest_of_thread_[call.thread];
      if (!call.pending()) latest_of_thread_[call.thread] = i;
    }
    if (call.pending()) {
      node.next = static_cast<std::uint32_t>(pending_.size());
      if (!observes(call)) pending_.push_back(i);
      continue;
    }
    ++left_;
    if (heads_only_ && node.before_in_thread != end_) {
      after_in_thread_[node.before_in_thread] = i;
      continue;
    }
    node.previous = nodes_[end_].previous;
    nodes_[node.previous].next = nodes_[end_].previous = i;
  }
  pending_taken_.assign((pending_.size() + 63) / 64, 0);
}

void Frontier::take(std::uint32_t call) {
  Node& node = nodes_[call];
  node.taken = true;
  if (part_.calls[call].pending()) {
    pending_taken_[node.next / 64] ^= std::uint64_t{1} << node.next % 64;
    return;
  }
  --left_;
  if (const std::uint32_t heir = heads_only_ ? after_in_thread_[call] : end_; heir != end_) {
    nodes_[heir].previous = node.previous;
    nodes_[heir].next = node.next;
    nodes_[node.previous].next = nodes_[node.next].previous = heir;
  } else {
    nodes_[node.previous].next = node.next;
    nodes_[node.next].previous = node.previous;
  }
}

void Frontier::put_back(std::uint32_t call) {
  Node& node = nodes_[call];
  node.taken = false;
  if (part_.calls[call].pending()) {
    pending_taken_[node.next / 64] ^= std::uint64_t{1} << node.next % 64;
    return;
  }
  ++left_;
  nodes_[node.previous].next = nodes_[node.next].previous = call;
}

/// If any call of a thread happens before this one, so does that thread's next.
bool Frontier::causality_allows(std::uint32_t call) const {
  for (std::uint32_t head = nodes_[end_].next; head != end_; head = nodes_[head].next) {
    if (part_.causality->orders(part_.calls[head], part_.calls[call])) return false;
  }
  return true;
}

void Frontier::collect(BigVector<std::uint32_t>& out) {
  horizon_ = Span::open;
  for (std::uint32_t call = nodes_[end_].next; call != end_; call = nodes_[call].next) {
    ++work_;
    if (!part_.spans.empty()) {
      if (part_.spans[call].first > horizon_) break;
      horizon_ = std::min(horizon_, part_.spans[call].last);
    }
    if (thread_allows(call)) out.push_back(call);
  }
}

void Frontier::collect_pending(BigVector<std::uint32_t>& out) const {
  for (const std::uint32_t call : pending_) {
    ++work_;
    if (!part_.spans.empty() && part_.spans[call].first > horizon_) break;
    if (!nodes_[call].taken && thread_allows(call)) out.push_back(call);
  }
}

}  // namespace jostle
