#pragma once

#include "engines/fibers/runtime/fiber_subject.hpp"
#include "workload/prefix_state.hpp"

namespace jostle {

/// Objects that the plan's threads call. Each round has new ones, or starts from the state that a
/// prefix has left. The subject's statics and the threads last from round to round.
class ObjectSubject final : public FiberSubject {
 public:
  using FiberSubject::FiberSubject;

  const budget::Tuning& tuning() const override { return budget::for_objects; }
  std::unique_ptr<CallJudge> make_judge(const Result& known, Instant start) override;
  bool start_round(const Plan& plan, Strategy& strategy, RoundMode mode) override;
  bool end_round(const Plan& plan) override;
  void abandon() override;
  void start_afresh() override;

  PrefixLog scout(const Plan& plan, std::uint64_t most_steps) override;

 private:
  bool renew_threads(std::size_t threads);
  bool destroy_objects();
  bool warm_up(const Plan& plan, PrefixLog* log, std::uint64_t most_steps);
  void make_prefix_calls(const Prefix& prefix, PrefixLog* log, std::uint64_t& steps_left);
  void leave_warm_start();

  PrefixCalls prefix_calls_{subject_};
  PrefixState prefix_state_{subject_};
  /// What the saved warm start was made from; its threads have no actions.
  Plan warm_plan_;
  std::uint32_t prefix_position_ = 0;
  VirtualTime warm_time_ = 0;
  /// For the threads that the subject starts in a prefix.
  InOrder in_order_;
  /// A round was abandoned, and the subject has not been restored since.
  bool needs_restoring_ = false;
  bool needs_new_threads_ = false;
};

}  // namespace jostle
