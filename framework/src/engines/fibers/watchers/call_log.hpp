#pragma once

#include <bit>
#include <optional>
#include <utility>

#include "check/parts/coverage.hpp"
#include "support/random.hpp"
#include "workload/record.hpp"

namespace jostle {

struct LoggedCall {
  Record record;
  std::uint32_t thread;
  /// Its place among its thread's calls.
  std::uint32_t number;
  /// When it marked its linearization point; 0 if it did not.
  Time marked = 0;
  /// Once it has returned.
  std::uint64_t steps = 0;
};

/// Records the calls of a round on fibers, and sums them up as it goes, so that most rounds need no
/// history to be judged.
class CallLog {
 public:
  void reset(std::size_t threads);

  // For the running fiber. These avoid branches, which would be mispredicted.
  void invoke(std::uint32_t thread, std::uint32_t action, Time stamp) {
    Lane& lane = lanes_[thread];
    const auto index = static_cast<std::uint32_t>(coverage_.calls++);
    if (index + 1 >= calls_.size()) grow();
    calls_[index] = {
        {stamp, never, {}, action}, thread, static_cast<std::uint32_t>(lane.calls.size())};
    lane.calls.push_back(index);
    lane.latest = index;
    lane.is_unordered = 1;
    history_hash_ = stir(history_hash_ + thread + 1);
    const std::uint64_t was_quiet = calls_in_flight_++ == 0 ? 1 : 0;
    coverage_.quiescent_points += was_quiet & (index > 0 ? 1U : 0U);
    coverage_.overlapping += (1 - was_quiet) * (1 + std::exchange(is_call_alone_, was_quiet));
  }
  /// Its call has updated something, or taken a lock.
  void may_take_effect(std::size_t thread) {
    // The threads that the subject starts make no calls.
    if (thread >= threads_) return;
    likely_order_[ordered_] = lanes_[thread].latest;
    ordered_ += std::exchange(lanes_[thread].is_unordered, 0);
  }
  void mark(std::size_t thread, Time stamp);
  void respond(std::uint32_t thread, Value response, std::uint64_t steps, Time stamp) {
    may_take_effect(thread);
    LoggedCall& call = calls_[lanes_[thread].latest];
    call.steps = steps;
    call.record.response = response;
    call.record.returned = stamp;
    const std::uint64_t answer =
        mix((std::uint64_t{thread} << 32 | (call.number + 1)) * odd_multiplier +
            static_cast<std::uint64_t>(response.bits()));
    history_hash_ = stir(history_hash_) + answer;
    responses_hash_ += answer;
    --calls_in_flight_;
  }

  // After the round.
  void assemble(Assembler& assembler, const Plan& plan, History& history) const;
  /// As they were invoked.
  std::span<const LoggedCall> all() const { return {calls_.data(), coverage_.calls}; }
  std::size_t threads() const { return threads_; }
  const LoggedCall& at(std::size_t thread, std::size_t number) const {
    return calls_[lanes_[thread].calls[number]];
  }
  /// What a call of the history was made from, or null if it is of the prefix. The parts of a bulk
  /// call share one.
  const LoggedCall* source_of(const Call& call) const;
  /// Equal for rounds of one plan with the same events in the same order.
  std::uint64_t history_hash() const { return history_hash_; }
  /// Equal for rounds of one plan in which each call gave the same response.
  std::uint64_t responses_hash() const { return responses_hash_; }
  /// The calls, numbered as they were invoked, by their first update or lock, or else by their
  /// response. This order keeps real time, and for most objects it is legal.
  std::span<const std::uint32_t> likely_order() const { return {likely_order_.data(), ordered_}; }
  /// As if all calls were on one object.
  const Coverage& coverage() const { return coverage_; }
  bool has_marks() const { return has_marks_; }

 private:
  struct Lane {
    std::uint32_t latest = 0;
    /// 1 until that call is in the likely order.
    std::uint32_t is_unordered = 0;
    std::vector<std::uint32_t> calls;
  };

  static constexpr std::uint64_t odd_multiplier = 0x9e3779b97f4a7c15;
  /// A third of the work of `mix`, and enough for a hash that is mixed once it is whole.
  static std::uint64_t stir(std::uint64_t hash) { return std::rotl(hash * odd_multiplier, 29); }
  void grow();

  std::vector<Lane> lanes_;
  std::size_t threads_ = 0;
  /// Both always have room for one more.
  std::vector<LoggedCall> calls_ = std::vector<LoggedCall>(64);
  std::vector<std::uint32_t> likely_order_ = std::vector<std::uint32_t>(64);
  std::size_t ordered_ = 0;
  std::uint64_t history_hash_ = 0;
  std::uint64_t responses_hash_ = 0;
  Coverage coverage_;
  std::size_t calls_in_flight_ = 0;
  /// 1 if the one call in flight has overlapped no other so far.
  std::uint64_t is_call_alone_ = 0;
  bool has_marks_ = false;
};

}  // namespace jostle
