#pragma once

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
  Time marked;
  /// Once it has returned.
  std::uint64_t steps;
  /// A hash of the responses and marks before its invocation.
  std::uint64_t past;
};

/// Records the calls of a round on fibers, and sums them up, so that most rounds need no history to
/// be judged.
class CallLog {
 public:
  /// Each thread then gets its room.
  void reset(std::size_t threads);
  void make_room(std::size_t thread, std::size_t calls);

  // For the running fiber.
  LoggedCall& invoke(std::uint32_t thread, std::uint32_t number, std::uint32_t action, Time stamp) {
    Lane& lane = lanes_[thread];
    const std::uint32_t index = invoked_++;
    indices_[lane.first + number] = lane.latest = index;
    lane.is_unordered = 1;
    return calls_[index] = {{stamp, never, {}, action}, thread, number, 0, 0, past_hash_};
  }
  /// Its call has updated something, or taken a lock. A branch here would be mispredicted.
  void may_take_effect(std::size_t thread) {
    // The threads that the subject starts make no calls.
    if (thread >= threads_) [[unlikely]]
      return;
    likely_order_[ordered_] = lanes_[thread].latest;
    ordered_ += std::exchange(lanes_[thread].is_unordered, 0);
  }
  void mark(std::uint32_t thread, Time stamp) {
    LoggedCall& call = calls_[lanes_[thread].latest];
    call.marked = stamp;
    const std::uint64_t hash = quick_mix(~name_of(call));
    past_hash_ += hash;
    marks_hash_ += hash;
    order_of_marks_ += quick_mix(past_hash_);
  }
  void respond(LoggedCall& call, Value response, std::uint64_t steps, Time stamp) {
    may_take_effect(call.thread);
    call.steps = steps;
    call.record.response = response;
    call.record.returned = stamp;
    past_hash_ += quick_mix(name_of(call) + static_cast<std::uint64_t>(response.bits()));
  }

  // After the round.
  void assemble(Assembler& assembler, const Plan& plan, History& history) const;
  /// As they were invoked.
  std::span<const LoggedCall> all() const { return {calls_.data(), invoked_}; }
  std::size_t threads() const { return threads_; }
  const LoggedCall& at(std::size_t thread, std::size_t number) const {
    return in_slot(lanes_[thread].first + number);
  }

  /// A call has the same slot in each round of its plan.
  std::size_t slot_of(const LoggedCall& call) const {
    return lanes_[call.thread].first + call.number;
  }
  const LoggedCall& in_slot(std::size_t slot) const { return calls_[indices_[slot]]; }
  /// What a call of the history was made from, or null if it is of the prefix. The parts of a bulk
  /// call share one.
  const LoggedCall* source_of(const Call& call) const;
  /// The calls, numbered as they were invoked, by their first update or lock, or else by their
  /// response. This order keeps real time, and for most objects it is legal.
  std::span<const std::uint32_t> likely_order() const { return {likely_order_.data(), ordered_}; }
  /// As if all calls were on one object.
  Coverage coverage() const;
  bool has_marks() const { return marks_hash_ != 0; }

  // Each is equal for finished rounds of one plan in which each call gave the same response...
  std::uint64_t responses_hash() const { return past_hash_ - marks_hash_; }
  /// ...and the same calls had finished at each quiescent point,
  std::uint64_t periods_hash() const;
  /// ...or the same calls and marks precede one another.
  std::uint64_t history_hash() const;

 private:
  struct Lane {
    std::uint32_t first = 0;
    std::uint32_t latest = 0;
    /// 1 until that call is in the likely order.
    std::uint32_t is_unordered = 0;
  };

  static std::uint64_t name_of(const LoggedCall& call) {
    return (std::uint64_t{call.number} << 32 | call.thread) * 0x9e3779b97f4a7c15 + 1;
  }

  std::vector<Lane> lanes_;
  std::size_t threads_ = 0;
  std::size_t room_ = 0;
  /// These three only grow.
  std::vector<LoggedCall> calls_;
  std::vector<std::uint32_t> indices_;
  std::vector<std::uint32_t> likely_order_;
  std::uint32_t invoked_ = 0;
  std::uint32_t ordered_ = 0;
  std::uint64_t past_hash_ = 0;
  std::uint64_t marks_hash_ = 0;
  std::uint64_t order_of_marks_ = 0;
};

}  // namespace jostle
