#pragma once

#include <span>

#include "workload/plan.hpp"
#include "workload/subject.hpp"

namespace jostle {

/// What an engine notes of a call. The plan has the rest.
struct Record {
  Time invoked;
  /// `never` while the call is pending.
  Time returned;
  Value response;
  /// Its place among the thread's actions.
  std::uint32_t action;
};

/// Joins the records of a round's threads into the calls of a history.
class Assembler {
 public:
  explicit Assembler(const Subject& subject) : subject_(subject) {}

  /// `records` has one span for each thread of the plan.
  void assemble(const Plan& plan, std::span<const std::span<const Record>> records,
                History& history);
  /// For a caller that has changed the history's labels.
  void forget_labels() { labelled_ = nullptr; }

 private:
  const Subject& subject_;
  std::vector<std::span<const Record>> rest_;
  std::vector<std::pair<Time, std::uint32_t>> heads_;
  const History* labelled_ = nullptr;
  std::size_t labelled_capacity_ = 0;
};

}  // namespace jostle
