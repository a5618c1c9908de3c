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
  // The same, for a caller that has the records in the order of their invocations.
  void begin(const Plan& plan, std::size_t threads, History& history);
  [[gnu::always_inline]] void add(const Plan& plan, std::uint32_t thread, const Record& record,
                                  History& history) const {
    const Action& action = plan.threads[thread][record.action];
    const MethodInfo& info = subject_.methods()[action.method];
    const std::size_t arguments = info.arguments.size();
    const bool has_response = record.returned != never && !info.bulk;
    history.calls.push_back(
        {.invoked = record.invoked,
         .returned = record.returned,
         .arguments = {arguments > 0 ? Value::number(action.a) : Value(),
                       arguments > 1 ? Value::number(action.b) : Value()},
         .response = has_response ? subject_.normal(action.method, record.response) : Value(),
         .thread = thread,
         .object = action.object,
         .method = action.method,
         .op = info.op});
    if (info.bulk) split_bulk(history.calls, record.response);
  }
  /// For a caller that has changed the history's labels.
  void forget_labels() { labelled_ = nullptr; }

 private:
  static void split_bulk(BigVector<Call>& calls, Value response);

  const Subject& subject_;
  std::vector<std::span<const Record>> rest_;
  std::vector<std::pair<Time, std::uint32_t>> heads_;
  const History* labelled_ = nullptr;
  std::size_t labelled_capacity_ = 0;
};

}  // namespace jostle
