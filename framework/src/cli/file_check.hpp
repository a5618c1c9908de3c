#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "check/history_checker.hpp"
#include "result/result.hpp"

namespace jostle {

/// What to ask of each file.
struct Questions {
  /// Chooses the model from the name that the file gives; nothing leaves it to the file.
  std::function<std::optional<Model>(const std::string&)> model;
  std::vector<Condition> conditions;
  /// The first few of them set the exit status.
  std::size_t claimed = 1;
  bool explain = false;
  /// Sees each history while it is still loaded, with all that is known of it. On a worker thread.
  std::function<void(const Result&, const History&, HistoryChecker&, const Models&)> inspect = {};
};

/// Sequential consistency is the one that can use up the time, so it comes last.
inline std::vector<Condition> usual_conditions() {
  return {Condition::linearizable, Condition::quiescently_consistent,
          Condition::sequentially_consistent};
}

/// The check of one history file, which can be taken up again with a new budget.
class FileCheck {
 public:
  FileCheck(std::string path, const Questions& questions);

  /// Decides what it can of what is still open. `publish` gets the result after each verdict.
  void work(const Budget& budget, const std::function<void(const Result&)>& publish);
  /// Whether more time could change anything.
  bool wants_time() const;
  const Result& result() const { return result_; }

 private:
  void load();
  void decide(Condition condition, const Budget& budget);
  void add_evidence(Condition condition, const Budget& budget);

  const Questions& questions_;
  Result result_;
  std::unique_ptr<History> history_;
  Models models_;
  std::unique_ptr<HistoryChecker> analyzer_;
};

}  // namespace jostle
