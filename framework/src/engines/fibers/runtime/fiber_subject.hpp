#pragma once

#include "engines/common/budget.hpp"
#include "engines/fibers/runtime/call_judge.hpp"
#include "engines/fibers/runtime/subject_state.hpp"

namespace jostle {

/// What the calls of a prefix did.
struct PrefixLog {
  /// For each call that finished, what SiteLog::end_call gave.
  std::vector<std::uint64_t> behaviours;
  /// The calls that a sequential object would have answered otherwise.
  std::vector<std::uint32_t> anomalies;
};

/// A kind of subject: how its rounds start, end and are judged. The folder `subjects` has them.
class FiberSubject {
 public:
  static std::unique_ptr<FiberSubject> make(const Subject& subject, PlanRunner& runner);

  FiberSubject(const Subject& subject, PlanRunner& runner)
      : subject_(subject), runner_(runner), state_(runner) {}
  FiberSubject(const FiberSubject&) = delete;
  FiberSubject& operator=(const FiberSubject&) = delete;
  virtual ~FiberSubject() = default;

  virtual const budget::Tuning& tuning() const = 0;
  /// What a trace calls each call, or null if they have names of their own.
  virtual const char* name_of_calls() const { return nullptr; }
  /// `known` is what other searches have found.
  virtual std::unique_ptr<CallJudge> make_judge(const Result& known, Instant start) = 0;

  /// All that comes before the plan's calls. False if the round has ended there.
  virtual bool start_round(const Plan& plan, Strategy& strategy, RoundMode mode) = 0;
  /// All that comes after them. False if some of the objects' memory may still be in use.
  virtual bool end_round(const Plan& plan) = 0;
  /// Leaves the objects and the fibers as they are, for good.
  virtual void abandon();
  /// As far as it can, as if the process had just begun. At least the threads are new ones.
  virtual void start_afresh() = 0;
  /// Runs only the prefix, for at most so many steps, and until it goes wrong for good.
  virtual PrefixLog scout(const Plan& /*plan*/, std::uint64_t /*most_steps*/) { return {}; }

  SubjectState& state() { return state_; }
  /// Steps, and the like of them, of all rounds.
  std::uint64_t work = 0;

 protected:
  /// Begins a round, and makes its objects.
  void begin_cold(const Plan& plan, Strategy& strategy, RoundMode mode);

  const Subject& subject_;
  PlanRunner& runner_;
  SubjectState state_;
};

}  // namespace jostle
