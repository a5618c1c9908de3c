#pragma once

#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "check/parts/coverage.hpp"
#include "engines/fibers/memory/vector_clock.hpp"
#include "workload/record.hpp"

namespace jostle {

/// What a fiber notes of a call beside its Record.
struct CallNotes {
  /// When it marked its linearization point; 0 if it did not.
  Time marked = 0;
  /// Once it has returned.
  std::uint64_t steps = 0;
};

/// Records the calls of a round on fibers, and sums them up as it goes, so that most rounds need no
/// history to be judged.
class CallLog {
 public:
  explicit CallLog(const Subject& subject) : assembler_(subject) {}

  void reset(std::size_t threads);

  // For the running fiber.
  /// Under the C++ memory model, `clock` is what happens before the call.
  void invoke(std::size_t thread, std::uint32_t action, Time stamp, const VectorClock* clock);
  /// Its call has updated something, or taken a lock.
  void may_take_effect(std::size_t thread) {
    // The threads that the subject starts make no calls.
    if (thread >= threads_) return;
    std::optional<std::uint32_t>& call = lanes_[thread].unordered_call;
    if (call) likely_order_.push_back(*std::exchange(call, std::nullopt));
  }
  void mark(std::size_t thread, Time stamp);
  void respond(std::size_t thread, Value response, std::uint64_t steps, Time stamp);

  // After the round.
  void assemble(const Plan& plan, History& history);
  void forget_labels() { assembler_.forget_labels(); }
  std::span<const Record> records(std::size_t thread) const { return lanes_[thread].records; }
  /// The index of a call's record among its thread's. Calls that share a record share their stamp.
  std::size_t record_of(const Call& call) const;
  const CallNotes& notes(std::size_t thread, std::size_t call) const {
    return lanes_[thread].notes[call];
  }
  const VectorClock& clock_at_invocation(std::size_t thread, std::size_t call) const {
    return lanes_[thread].clocks[call];
  }
  /// Equal for rounds of one plan with the same events in the same order.
  std::uint64_t history_hash() const { return history_hash_; }
  /// Equal for rounds of one plan in which each call gave the same response.
  std::uint64_t responses_hash() const { return responses_hash_; }
  /// The calls, numbered as they were invoked, by their first update or lock, or else by their
  /// response. This order keeps real time, and for most objects it is legal.
  std::span<const std::uint32_t> likely_order() const { return likely_order_; }
  /// As if all calls were on one object.
  const Coverage& coverage() const { return coverage_; }
  bool has_marks() const { return has_marks_; }

 private:
  struct Lane {
    /// Its current call, until that is in the likely order.
    std::optional<std::uint32_t> unordered_call;
    std::vector<Record> records;
    std::vector<CallNotes> notes;
    std::vector<VectorClock> clocks;
  };

  Assembler assembler_;
  std::vector<Lane> lanes_;
  std::size_t threads_ = 0;
  std::vector<std::span<const Record>> record_spans_;
  std::vector<std::uint32_t> likely_order_;
  std::uint64_t history_hash_ = 0;
  std::uint64_t responses_hash_ = 0;
  Coverage coverage_;
  std::size_t calls_in_flight_ = 0;
  /// The one call in flight has overlapped no other so far.
  bool is_call_alone_ = false;
  bool has_marks_ = false;
};

}  // namespace jostle
