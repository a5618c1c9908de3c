#include "engines/fibers/runtime/call_log.hpp"

#include <algorithm>
#include <bit>

#include "support/random.hpp"

namespace jostle {
namespace {

constexpr std::uint64_t odd_multiplier = 0x9e3779b97f4a7c15;

/// A third of the work of `mix`, and enough for a hash that is mixed once it is whole.
std::uint64_t stir(std::uint64_t hash) { return std::rotl(hash * odd_multiplier, 29); }

}  // namespace

void CallLog::reset(std::size_t threads) {
  threads_ = threads;
  if (lanes_.size() < threads) lanes_.resize(threads);
  for (Lane& lane : lanes_) {
    lane.unordered_call.reset();
    lane.records.clear();
    lane.notes.clear();
    lane.clocks.clear();
  }
  likely_order_.clear();
  history_hash_ = responses_hash_ = calls_in_flight_ = 0;
  coverage_ = {};
  has_marks_ = false;
}

void CallLog::invoke(std::size_t thread, std::uint32_t action, Time stamp,
                     const VectorClock* clock) {
  Lane& lane = lanes_[thread];
  lane.records.push_back({stamp, never, {}, action});
  lane.notes.emplace_back();
  if (clock != nullptr) lane.clocks.push_back(*clock);
  history_hash_ = stir(history_hash_ + thread + 1);
  const bool was_quiet = calls_in_flight_++ == 0;
  coverage_.quiescent_points += was_quiet && coverage_.calls > 0 ? 1 : 0;
  coverage_.overlapping += was_quiet ? 0 : 1 + std::uint64_t{is_call_alone_};
  is_call_alone_ = was_quiet;
  lane.unordered_call = static_cast<std::uint32_t>(coverage_.calls++);
}

void CallLog::mark(std::size_t thread, Time stamp) {
  lanes_[thread].notes.back().marked = stamp;
  history_hash_ = mix(history_hash_ - thread - 1);
  has_marks_ = true;
}

void CallLog::respond(std::size_t thread, Value response, std::uint64_t steps, Time stamp) {
  may_take_effect(thread);
  Lane& lane = lanes_[thread];
  lane.notes.back().steps = steps;
  lane.records.back().response = response;
  lane.records.back().returned = stamp;
  const std::uint64_t answer = mix((thread << 32 | lane.records.size()) * odd_multiplier +
                                   static_cast<std::uint64_t>(response.bits()));
  history_hash_ = stir(history_hash_) + answer;
  responses_hash_ += answer;
  --calls_in_flight_;
}

std::size_t CallLog::record_of(const Call& call) const {
  const std::span<const Record> own = records(call.thread);
  return static_cast<std::size_t>(
      std::ranges::lower_bound(own, call.invoked, {}, &Record::invoked) - own.begin());
}

void CallLog::assemble(const Plan& plan, History& history) {
  record_spans_.clear();
  for (const Lane& lane : std::span(lanes_).first(threads_))
    record_spans_.emplace_back(lane.records);
  assembler_.assemble(plan, record_spans_, history);
}

}  // namespace jostle
