#pragma once

#include <array>
#include <map>
#include <memory>

#include "check/analyzer.hpp"
#include "report/result.hpp"
#include "workload/subject.hpp"

namespace jostle {

/// Judges round after round of one subject, and keeps the shortest violation of each condition.
class Judge {
 public:
  /// A bit for each of `call_conditions`.
  using Violations = unsigned;

  Judge(const Subject& subject, Instant start) : subject_(subject), start_(start) {}
  Judge(const Judge&) = delete;
  Judge& operator=(const Judge&) = delete;

  /// The round to judge is put here.
  History& history() { return history_; }
  /// Conditions in `skipped` are left out, where one more violation would not be worth its cost.
  Violations judge(std::size_t capacity, std::uint64_t round, const Budget& budget,
                   Violations skipped = 0);
  Violations violations() const;
  const Effort& effort() const { return effort_; }

  /// Takes over what another judge has seen.
  void absorb(Judge& other);
  /// Adds tallies and findings to the result. The deadline only limits how small witnesses get.
  void report(const std::string& engine, Result& result, Instant deadline);

 private:
  struct Docket {
    Tally tally;
    std::uint64_t first_round = 0;
    double first_seconds = 0;
    std::shared_ptr<History> shortest;
    std::size_t capacity = 0;
  };

  Analyzer& analyzer_for(std::size_t capacity);
  void note(Docket& docket, Verdict verdict, std::size_t capacity, std::uint64_t round);

  const Subject& subject_;
  Instant start_;
  History history_;
  std::map<std::size_t, Analyzer> analyzers_;
  std::array<Docket, call_conditions.size()> dockets_;
  /// Sequential consistency of each object alone.
  std::map<std::string, Tally> alone_;
  Effort effort_;
};

/// The witness of a condition that this history of the subject is known to violate.
Witness witness_of(Condition condition, const History& history, const Models& models,
                   Instant deadline);

}  // namespace jostle
