#pragma once

#include <optional>
#include <vector>

#include "check/models/bind.hpp"

namespace jostle {

/// What a method does to its object, as far as planning cares.
enum class Side : std::uint8_t { adds, removes, looks };

/// A method of a scenario, with what its model says of it.
struct MethodInfo {
  Op op = Op::custom;
  Answers answers = Answers::anything;
  Side side = Side::adds;
  Role role = Role::anyone;
  std::vector<Argument> arguments;
  /// It moves two elements, and stands for a call for each.
  bool bulk = false;

  bool waits() const { return op == Op::put_wait || op == Op::take_wait; }
  bool allows(std::size_t thread) const;
};

/// A scenario that has been checked for sense.
class Subject {
 public:
  explicit Subject(const detail::Description& scenario,
                   const detail::Description* instrumented = nullptr);

  const detail::Description& scenario() const { return *scenario_; }
  /// Whether the executable has the copy that was compiled with the hooks.
  bool is_instrumented() const { return instrumented_ != nullptr; }
  const detail::Description& instrumented() const { return *instrumented_; }
  /// In the order of the scenario's operations.
  const std::vector<MethodInfo>& methods() const { return infos_; }
  const Model& model() const { return model_; }
  /// For a round with this capacity; 0 if the scenario states none.
  Models models(std::size_t capacity) const;
  /// The weaker model of this name, in place of the subject's own.
  Models models_as(std::string_view name, std::size_t capacity) const;
  bool has_capacity(std::size_t capacity) const;
  /// Of the round that this history of the subject records.
  static std::size_t capacity_of(const History& history);
  /// Whether it is a whole executable, whose one call is the rest of its process.
  bool is_test() const { return scenario_->kind == "test"; }
  /// Whether an adversary may give each thread any calls that its role allows.
  bool has_progress_trials() const {
    return scenario_->planning == detail::Planning::free ||
           scenario_->planning == detail::Planning::closing;
  }
  /// Whether each thread makes one call, as on a latch.
  bool has_one_call_each() const {
    return scenario_->planning == detail::Planning::one_call_each || most_threads() == 1;
  }
  /// Whether its calls wait for one another, so that each thread must make as many.
  bool needs_equal_calls() const {
    return scenario_->planning == detail::Planning::equal_calls || has_one_call_each();
  }
  /// The most threads that the roles have work for.
  std::size_t most_threads() const;
  std::size_t fewest_threads() const;

  /// Names the threads, objects, methods and model of a round, and clears its calls.
  void label(History& history, std::size_t threads, std::size_t capacity) const;
  /// The response as the model spells it. Rejects one that the method cannot give at all.
  [[gnu::always_inline]] Value normal(std::size_t method, Value response) const {
    const Value result = normal_response(infos_[method].answers, response);
    if (result.is_none()) reject_response(method, response);
    return result;
  }

 private:
  [[noreturn]] void reject_response(std::size_t method, Value response) const;
  Model model_with(std::size_t capacity) const;

  const detail::Description* scenario_;
  const detail::Description* instrumented_;
  Model model_;
  std::vector<MethodInfo> infos_;
};

}  // namespace jostle
