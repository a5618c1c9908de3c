#include "workload/subject.hpp"

#include <algorithm>
#include <set>

#include "check/models/bind.hpp"
#include "support/error.hpp"
#include "support/text.hpp"
#include "workload/prefix_state.hpp"

namespace jostle {
namespace {

Side side_of(Op op) {
  Call probe;
  probe.op = op;
  if (observes(probe)) return Side::looks;
  const bool removes =
      is_take(op) || op == Op::remove || op == Op::map_remove || op == Op::map_erase;
  return removes ? Side::removes : Side::adds;
}

std::vector<Argument> arguments_of(const Method& method, const Model& model) {
  std::vector<Argument> arguments(method.arity, Argument::value);
  if (model.has_keys()) arguments[0] = Argument::key;
  if (method.op == Op::cas) arguments[0] = Argument::stored_value;
  return arguments;
}

void require_sense(const detail::Description& scenario) {
  const auto require = [&](bool holds, std::string_view otherwise) {
    if (!holds) reject("the scenario {} {}", excerpt_of(scenario.name), otherwise);
  };
  require(!scenario.name.empty() && printable(scenario.name) == scenario.name,
          "needs a name without control characters");
  require(scenario.mistake.empty(), scenario.mistake);
  const bool is_fixed = scenario.is_litmus || scenario.is_program();
  const auto has_role = [](const detail::Operation& operation) {
    return operation.role != Role::anyone;
  };
  const std::array<std::pair<bool, std::string_view>, 8> settings_of_objects{
      {{bool(scenario.make_token), "tokens"},
       {bool(scenario.attach), "each_thread"},
       {scenario.objects != 1, "objects"},
       {scenario.max_calls != 0, "max_calls"},
       {scenario.max_threads != 0, "max_threads"},
       {scenario.is_refusal != nullptr, "refuses_by_throwing"},
       {!scenario.mark_label.empty(), "marks"},
       {std::ranges::any_of(scenario.operations, has_role), "called_by"}}};
  for (const auto& [is_set, name] : settings_of_objects)
    require(!is_set || !is_fixed, fmt::format("is a program, for which {} means nothing", name));
  require(scenario.planning == detail::Planning::free || scenario.objects == 1,
          "can have only one object");
  require(scenario.planning != detail::Planning::closing || scenario.operations.size() == 3,
          "needs the methods send, receive and close");
  require(!scenario.operations.empty(), "has no methods");
  require(bool(scenario.create), "cannot make its object: give it create(...) or capacity(...)");
  require(scenario.objects >= 1 && scenario.objects <= 1024, "must have 1 to 1024 objects");
  require(scenario.max_calls == 0 || scenario.max_calls >= 16, "must allow at least 16 calls");
  for (const std::size_t capacity : scenario.capacities) {
    require(capacity >= 1 && capacity <= INT32_MAX, "has a capacity that is not from 1 to 2^31");
  }
  std::set<std::string> names;
  for (const detail::Operation& operation : scenario.operations) {
    require(names.insert(lowercase(operation.name)).second,
            fmt::format("gives the method {} twice", excerpt_of(operation.name)));
  }
  const std::string& drain = scenario.user_model.drained_by;
  require(drain.empty() || names.contains(lowercase(drain)),
          fmt::format("is drained by {}, which is none of its methods", excerpt_of(drain)));
}

void require_room_for_prefill(const Subject& subject) {
  const detail::Description& scenario = subject.scenario();
  const std::size_t most =
      subject.model().custom != nullptr ? PrefixState::longest_for_own_model : 70'000;
  const Prefix prefix{.level = static_cast<std::uint32_t>(std::min(scenario.prefill, most))};
  const std::size_t capacity =
      scenario.capacities.empty() ? 0 : std::ranges::min(scenario.capacities);
  if (scenario.prefill > most || scenario.is_litmus ||
      !PrefixCalls(subject).allows(prefix, capacity) ||
      (scenario.max_calls != 0 && room_for(prefix) > scenario.max_calls)) {
    reject(
        "the scenario {} cannot be prefilled with {}: that takes a method that adds, at most {} "
        "elements, and room for them in its capacity, its keys and its max_calls",
        excerpt_of(scenario.name), scenario.prefill, most);
  }
}

}  // namespace

bool MethodInfo::allows(std::size_t thread) const {
  if (role == Role::all_but_first) return thread > 0;
  return role == Role::anyone || thread == (role == Role::first_thread ? 0 : 1);
}

Subject::Subject(const detail::Description& scenario, const detail::Description* instrumented)
    : scenario_(&scenario), instrumented_(instrumented) {
  require_sense(scenario);
  model_ = scenario.model.empty() ? custom_model(scenario, 0) : model_named(scenario.model);
  for (const detail::Operation& operation : scenario.operations) {
    const Method& method = *model_.find(operation.name);
    MethodInfo info{method.op, method.answers, side_of(method.op), Role::anyone,
                    operation.arguments};
    if (model_.custom == nullptr) info.arguments = arguments_of(method, model_);
    if (operation.name == scenario.user_model.drained_by) info.side = Side::removes;
    info.role = info.side == Side::adds ? scenario.producers : scenario.consumers;
    if (scenario.has_single_writer && info.side != Side::looks) info.role = Role::first_thread;
    if (operation.role != Role::anyone) info.role = operation.role;
    info.bulk = model_.custom == nullptr && operation.name.ends_with("_bulk");
    if (info.bulk && is_put(info.op)) info.arguments.push_back(Argument::value);
    infos_.push_back(std::move(info));
  }
  const auto has = [&](Side side) {
    return std::ranges::any_of(
        infos_, [&](const MethodInfo& info) { return info.side == side && !info.bulk; });
  };
  const auto takes_key = [](const MethodInfo& info) {
    return std::ranges::count(info.arguments, Argument::key) > 0;
  };
  if (scenario.keys != 0 && std::ranges::none_of(infos_, takes_key))
    reject("the scenario {} sets keys, but none of its methods takes one",
           excerpt_of(scenario.name));
  if (scenario.prefill != 0) require_room_for_prefill(*this);
  if (!scenario.promise.empty()) models_as(scenario.promise, 0);
  if (model_.is_container() && !(has(Side::adds) && has(Side::removes))) {
    reject("the scenario {} needs a method that adds one element, and one that removes one",
           excerpt_of(scenario.name));
  }
}

Model Subject::model_with(std::size_t capacity) const {
  Model model = model_;
  model.capacity = capacity;
  // A container that states no capacity is not accused of being full.
  if (capacity == 0 && model.is_container()) model.capacity = Model::any_capacity;
  return model;
}

Models Subject::models(std::size_t capacity) const {
  return {scenario_->objects, std::make_shared<const Model>(model_with(capacity))};
}

Models Subject::models_as(std::string_view name, std::size_t capacity) const {
  Model model = model_named(name);
  for (const detail::Operation& operation : scenario_->operations) {
    if (model.find(operation.name) == nullptr)
      reject("the scenario {} promises {}, which has no method {}", excerpt_of(scenario_->name),
             excerpt_of(name), operation.name);
  }
  if (model.capacity == 0) model.capacity = model_with(capacity).capacity;
  return {scenario_->objects, std::make_shared<const Model>(std::move(model))};
}

bool Subject::has_capacity(std::size_t capacity) const {
  return scenario_->capacities.empty() ? capacity == 0
                                       : std::ranges::count(scenario_->capacities, capacity) > 0;
}

std::size_t Subject::capacity_of(const History& history) {
  const std::size_t colon = history.model.rfind(':');
  return colon == std::string::npos ? 0 : std::strtoull(&history.model[colon + 1], nullptr, 10);
}

std::size_t Subject::most_threads() const {
  if (scenario_->planning == detail::Planning::program) return 1;
  const bool open =
      std::ranges::any_of(infos_, [](const MethodInfo& info) { return info.allows(2); });
  if (!open) return 2;
  return scenario_->max_threads == 0 ? SIZE_MAX : scenario_->max_threads;
}

std::size_t Subject::fewest_threads() const {
  return std::ranges::all_of(infos_, [](const MethodInfo& info) { return info.allows(0); }) ? 1 : 2;
}

void Subject::label(History& history, std::size_t threads, std::size_t capacity) const {
  history.calls.clear();
  while (history.threads.size() < threads)
    history.threads.push_back(thread_name(history.threads.size()));
  history.threads.resize(threads);
  history.model = scenario_->is_program() ? "program" : model_with(capacity).full_name();
  if (!history.methods.empty()) return;
  for (const detail::Operation& operation : scenario_->operations)
    history.methods.push_back(operation.name);
  const char initial = model_.custom != nullptr ? 'x' : model_.name.front();
  for (std::size_t i = 1; i <= scenario_->objects; ++i) {
    history.objects.push_back(initial + (scenario_->objects == 1 ? "" : std::to_string(i)));
  }
}

void Subject::reject_response(std::size_t method, Value response) const {
  reject("the scenario {} has {} answer {}, which no {} does; wrap the method in a lambda",
         excerpt_of(scenario_->name), scenario_->operations[method].name, to_text(response, {}),
         model_.name);
}

}  // namespace jostle
