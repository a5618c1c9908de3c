#pragma once

#include "engines/fibers/primitives/steps.hpp"
#include "engines/fibers/runtime/call_judge.hpp"
#include "engines/fibers/subjects/order_memo.hpp"
#include "workload/prefix_state.hpp"

namespace jostle {

/// Holds the calls of a round to the subject's model. Most rounds need no search: an earlier one
/// of the same plan has shown them right, or they are legal in the order of their effects.
class HistoryJudge final : public CallJudge {
 public:
  HistoryJudge(const Subject& subject, const Steps& steps, const PrefixState& prefix,
               const Result& known, Instant start);

  std::span<const Guarantee> guarantees() const override;
  void begin_plan() override { ++plans_; }
  Counted count(const Plan& plan, std::uint64_t round) override;
  void report(Result& result, Instant deadline) override {
    tally_.report("fibers", result, deadline);
  }
  void load(const Plan& plan) override;
  History& history() override { return tally_.history(); }
  std::size_t capacity() const override { return capacity_; }
  bool violates(Kind kind) override;
  void describe(Finding& violation, Instant deadline) override;
  std::optional<Witness> causal_violation(Detail detail) override;

 private:
  struct Remembered {
    std::uint64_t hash = 0;
    HistoryTally::Judgement judgement;
  };

  /// Whether the likely order of some round is legal.
  struct Guess {
    std::uint64_t hash = 0;
    bool is_legal = false;
  };
  std::span<const std::uint32_t> likely_order();
  bool is_legal(const Plan& plan, std::span<const std::uint32_t> order);
  Counted search(const Plan& plan, std::uint64_t round);
  History at_marks();

  const Subject& subject_;
  const Steps& steps_;
  const CallLog& calls_;
  const PrefixState& prefix_;
  Assembler assembler_;
  HistoryTally tally_;
  std::size_t capacity_ = 0;
  std::uint64_t plans_ = 0;
  /// An order is of the plan's calls, and is legal whichever of them overlap.
  bool goes_by_orders_;
  std::vector<Time> instants_;
  std::vector<std::uint32_t> order_;
  std::vector<std::uint32_t> with_prefix_;
  // A plan gets a few hundred rounds.
  std::array<Guess, 1024> guesses_;
  std::array<Remembered, 1024> by_history_;
  std::array<Remembered, 256> by_responses_;
  std::array<Remembered, 256> by_periods_;
  OrderMemo orders_;
};

}  // namespace jostle
