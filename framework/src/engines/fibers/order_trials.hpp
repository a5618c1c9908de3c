#pragma once

#include "engines/common/options.hpp"
#include "engines/fibers/weaken/order_sites.hpp"
#include "result/result.hpp"
#include "workload/subject.hpp"

namespace jostle {

/// Runs the subject under other memory orders, and remembers which of them led to a fault.
class OrderTrials {
 public:
  OrderTrials(const Subject& subject, const RunOptions& options, OrderSites& sites);

  enum class Found : bool { easily, with_effort };

  struct Survival {
    std::uint64_t rounds = 0;
    /// Only if it was finished, for plans that are large enough to say something.
    std::optional<Verification> verification = {};
    /// No amount of time would finish one.
    bool cannot_be_verified = false;
    /// By site: the bits of OrderTable::Seen in the verification, and in all of the trial.
    std::vector<std::uint8_t> seen_verified = {};
    std::vector<std::uint8_t> seen = {};
  };

  /// A short search, which starts with the faults that are known.
  bool survives(const Assignment& assignment, Seconds time);
  /// Also covers small plans, and watches for what it could miss. Nothing if a fault shows.
  std::optional<Survival> test_thoroughly(const Assignment& assignment, Seconds time);
  /// Whether the plans of a Survival's verification show a fault of this assignment.
  bool is_refuted_within_bounds(const Assignment& assignment, Seconds time);
  /// The fault of an assignment that is at least as strong, if there was one.
  const Finding* refutation_of(const Assignment& assignment) const;
  /// Later trials start with its schedule: for good if it was hard to find, else for a while.
  void add_refutation(const Assignment& assignment, const Finding& fault, Found how);
  std::uint64_t count() const { return count_; }

 private:
  enum class Method : std::uint8_t { sample, sample_with_risks, verify, verify_beyond };

  Result search(const Assignment& assignment, Seconds time, Method method);

  /// The least plans in which a thread can overlap two calls of another after a third of its own,
  /// as the handshake of a work-stealing deque needs.
  RunOptions with_telling_bounds() const;
  bool has_telling_bounds(const Verification& verification) const;
  /// False if it has found a fault.
  bool add_to_survival(const Assignment& assignment, Seconds time, Method method,
                       Survival& survival);

  const Subject& subject_;
  RunOptions options_;
  OrderSites& sites_;
  std::vector<std::pair<Assignment, Finding>> refuted_;
  /// Tokens, the newest first.
  std::vector<std::string> hard_leads_;
  std::vector<std::string> easy_leads_;
  std::uint64_t count_ = 0;
};

/// A data race, or a wrong result under the C++ model; null if the result has neither.
const Finding* memory_order_fault(const Result& result);

}  // namespace jostle
