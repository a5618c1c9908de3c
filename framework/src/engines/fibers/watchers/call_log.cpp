#include "engines/fibers/watchers/call_log.hpp"

#include <algorithm>

namespace jostle {

void CallLog::reset(std::size_t threads) {
  threads_ = threads;
  if (lanes_.size() < threads) lanes_.resize(threads);
  for (Lane& lane : std::span(lanes_).first(threads)) {
    lane.is_unordered = 0;
    lane.calls.clear();
  }
  history_hash_ = responses_hash_ = calls_in_flight_ = ordered_ = 0;
  coverage_ = {};
  has_marks_ = false;
}

[[gnu::noinline]] void CallLog::grow() {
  calls_.resize(2 * calls_.size());
  likely_order_.resize(calls_.size());
}

void CallLog::mark(std::size_t thread, Time stamp) {
  calls_[lanes_[thread].latest].marked = stamp;
  history_hash_ = stir(history_hash_ - thread - 1);
  has_marks_ = true;
}

void CallLog::assemble(Assembler& assembler, const Plan& plan, History& history) const {
  assembler.begin(plan, threads_, history);
  for (const LoggedCall& call : all()) assembler.add(plan, call.thread, call.record, history);
}

const LoggedCall* CallLog::source_of(const Call& call) const {
  const auto found = std::ranges::lower_bound(
      all(), call.invoked, {}, [](const LoggedCall& each) { return each.record.invoked; });
  return found != all().end() && found->record.invoked == call.invoked ? &*found : nullptr;
}

}  // namespace jostle
