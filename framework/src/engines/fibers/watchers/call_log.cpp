#include "engines/fibers/watchers/call_log.hpp"

#include <algorithm>

namespace jostle {

void CallLog::reset(std::size_t threads) {
  threads_ = threads;
  if (lanes_.size() < threads) lanes_.resize(threads);
  past_hash_ = marks_hash_ = order_of_marks_ = room_ = invoked_ = ordered_ = 0;
}

void CallLog::make_room(std::size_t thread, std::size_t calls) {
  lanes_[thread] = {static_cast<std::uint32_t>(room_)};
  if ((room_ += calls) < indices_.size()) return;
  calls_.resize(room_ + 1);
  indices_.resize(room_ + 1);
  likely_order_.resize(room_ + 1);
}

Coverage CallLog::coverage() const {
  Coverage coverage{invoked_};
  Time busy_until = 0;
  std::uint64_t periods = 0;
  std::uint64_t shared_periods = 0;
  std::uint64_t was_quiet = 0;
  for (const LoggedCall& call : all()) {
    const auto is_quiet = std::uint64_t{call.record.invoked > busy_until};
    periods += is_quiet;
    shared_periods += std::uint64_t{std::exchange(was_quiet, is_quiet) > is_quiet};
    busy_until = std::max(busy_until, call.record.returned);
  }
  coverage.overlapping = invoked_ - (periods - shared_periods);
  coverage.quiescent_points = std::max<std::uint64_t>(periods, 1) - 1;
  return coverage;
}

std::uint64_t CallLog::periods_hash() const {
  std::uint64_t hash = responses_hash();
  Time busy_until = 0;
  for (const LoggedCall& call : all()) {
    if (call.record.invoked > busy_until) hash += quick_mix(call.past + 1);
    busy_until = std::max(busy_until, call.record.returned);
  }
  return hash;
}

std::uint64_t CallLog::history_hash() const {
  std::uint64_t hash = past_hash_ + order_of_marks_;
  for (const LoggedCall& call : all()) hash += quick_mix(call.past + name_of(call));
  return hash;
}

[[gnu::flatten]] void CallLog::assemble(Assembler& assembler, const Plan& plan,
                                        History& history) const {
  assembler.begin(plan, threads_, history);
  for (const LoggedCall& call : all()) assembler.add(plan, call.thread, call.record, history);
}

const LoggedCall* CallLog::source_of(const Call& call) const {
  const auto found = std::ranges::lower_bound(
      all(), call.invoked, {}, [](const LoggedCall& each) { return each.record.invoked; });
  return found != all().end() && found->record.invoked == call.invoked ? &*found : nullptr;
}

}  // namespace jostle
