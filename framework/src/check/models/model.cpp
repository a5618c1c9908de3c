#include "check/models/model.hpp"

#include <algorithm>

#include "support/text.hpp"

namespace jostle {
namespace {

Model container(std::string name, Family family, const std::string& put, const std::string& take,
                std::vector<std::string> put_aliases, std::vector<std::string> take_aliases) {
  put_aliases.push_back(put + "_bulk");
  take_aliases.push_back(take + "_bulk");
  put_aliases.push_back(put + "_for");
  take_aliases.push_back(take + "_for");
  return {std::move(name),
          family,
          {{put, Op::put, 1, Answers::nothing_or_full, std::move(put_aliases)},
           {take, Op::take, 0, Answers::element_or_empty, std::move(take_aliases)},
           {"peek", Op::peek, 0, Answers::element_or_empty},
           {put + "_wait", Op::put_wait, 1, Answers::nothing_or_full},
           {take + "_wait", Op::take_wait, 0, Answers::element_or_empty}}};
}

Model register_model(std::string name, Value initial) {
  Model model{std::move(name),
              Family::register_,
              {{"write", Op::write, 1, Answers::nothing},
               {"read", Op::read, 0, Answers::content_or_nil},
               {"cas", Op::cas, 2, Answers::truth}}};
  model.initial = initial;
  return model;
}

/// Where method names fit several models, the earlier one is taken.
std::vector<Model> make_bundled_models() {
  return {
      container("queue", Family::queue, "enq", "deq", {"enqueue"}, {"dequeue"}),
      container("stack", Family::stack, "push", "pop", {}, {}),
      container("priority-queue", Family::priority_queue, "insert", "poll", {"push"}, {"pop"}),
      register_model("register", Value::number(0)),
      register_model("cas-register", Value::nil()),
      {"counter",
       Family::counter,
       {{"inc", Op::inc, 0, Answers::number}, {"read", Op::count, 0, Answers::number}}},
      {"set",
       Family::set,
       {{"add", Op::add, 1, Answers::truth, {"insert"}},
        {"remove", Op::remove, 1, Answers::truth, {"erase"}},
        {"contains", Op::contains, 1, Answers::truth}}},
      // Before the map: on strings it accepts all that a map does, and also an initial "".
      {"kv",
       Family::key_value,
       {{"get", Op::text_get, 1, Answers::text},
        {"put", Op::text_put, 2, Answers::nothing},
        {"append", Op::text_append, 2, Answers::nothing}}},
      {"map",
       Family::map,
       {{"put", Op::map_put, 2, Answers::nothing},
        {"exchange", Op::map_exchange, 2, Answers::element_or_empty},
        {"insert", Op::map_insert, 2, Answers::truth},
        {"get", Op::map_get, 1, Answers::element_or_empty},
        {"remove", Op::map_remove, 1, Answers::element_or_empty},
        {"erase", Op::map_erase, 1, Answers::truth}}},
      {"mutex",
       Family::mutex,
       {{"acquire", Op::acquire, 0, Answers::nothing_or_false, {"lock"}},
        {"release", Op::release, 0, Answers::nothing, {"unlock"}}}},
      {"multi-register", Family::multi_register, {{"txn", Op::custom, 1, Answers::nothing}}},
  };
}

}  // namespace

const Method* Model::find(std::string_view method) const {
  const auto found = std::ranges::find_if(methods, [&](const Method& each) {
    return equal_ignoring_case(each.name, method) || std::ranges::count(each.aliases, method) > 0;
  });
  return found == methods.end() ? nullptr : &*found;
}

const std::vector<Model>& bundled_models() {
  static const std::vector<Model> models = make_bundled_models();
  return models;
}

Model custom_model(const detail::Description& scenario, std::size_t capacity) {
  Model model{scenario.name, Family::custom, {}};
  model.capacity = capacity;
  model.custom = &scenario;
  for (const detail::Operation& operation : scenario.operations) {
    model.methods.push_back({operation.name, operation.read_only ? Op::custom_read : Op::custom,
                             operation.arguments.size(), Answers::anything});
    model.relaxation.spurious_empty |= operation.may_give_up;
  }
  return model;
}

bool observes(const Call& call) {
  if (call.given) return false;
  const Value response = call.response;
  switch (call.op) {
    case Op::peek:
    case Op::read:
    case Op::count:
    case Op::contains:
    case Op::map_get:
    case Op::text_get:
    case Op::custom_read: return true;
    case Op::put:
    case Op::put_wait: return response == Value::full();
    case Op::take:
    case Op::take_wait:
    case Op::map_remove: return response == Value::empty();
    case Op::cas:
    case Op::add:
    case Op::remove:
    case Op::map_insert:
    case Op::map_erase:
    case Op::acquire: return response == Value::boolean(false);
    default: return false;
  }
}

bool fixes_state(const Call& call) {
  if (call.pending()) return false;
  switch (call.op) {
    case Op::cas:
    case Op::map_insert: return call.response == Value::boolean(true);
    case Op::take:
    case Op::peek: return call.response == Value::empty();
    case Op::put:
    case Op::put_wait:
    case Op::take_wait:
    case Op::text_append:
    case Op::custom:
    case Op::custom_read: return false;
    default: return true;
  }
}

}  // namespace jostle
