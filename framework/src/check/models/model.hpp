#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "history/history.hpp"
#include "jostle/detail/description.hpp"

// Sequential models: the methods that an object has, and what each must answer.
namespace jostle {

enum class Family : std::uint8_t {
  queue,
  stack,
  priority_queue,
  register_,
  counter,
  set,
  map,
  key_value,
  mutex,
  multi_register,
  custom,
};

/// The responses that make sense for a method, right or wrong.
enum class Answers : std::uint8_t {
  nothing,
  nothing_or_full,
  nothing_or_false,
  element_or_empty,
  content_or_nil,
  text,
  truth,
  number,
  anything,
};

struct Method {
  std::string name;
  Op op = Op::custom;
  std::size_t arity = 0;
  Answers answers = Answers::anything;
  std::vector<std::string> aliases = {};
};

/// Which element a container may give out, beside the one that its discipline names.
enum class Disorder : std::uint8_t { none, per_producer, k_fifo, bag };

/// The ways in which a container may fall short of its textbook model.
struct Relaxation {
  Disorder disorder = Disorder::none;
  /// Under k_fifo: any of this many oldest elements may come out.
  std::size_t k = 1;
  /// A call that overlaps another may report empty, or full, in any state.
  bool spurious_empty = false;
  bool spurious_full = false;
  /// It may be full this many elements before or after its capacity.
  std::size_t capacity_slack = 0;
};

/// A sequential specification. `make_machine` runs it.
struct Model {
  /// Capacity of a container that may report full at any time.
  static constexpr std::size_t any_capacity = SIZE_MAX;

  std::string name;
  Family family = Family::custom;
  std::vector<Method> methods;
  /// 0 for unbounded.
  std::size_t capacity = 0;
  /// Of a register.
  Value initial = Value::number(0);
  /// The scenario that brings a custom model.
  const detail::Description* custom = nullptr;

  Relaxation relaxation = {};

  bool is_container() const { return family <= Family::priority_queue; }
  bool is_bounded() const { return capacity != 0 && capacity != any_capacity; }
  bool has_keys() const { return family >= Family::set && family <= Family::key_value; }
  const Method* find(std::string_view method) const;
  /// The name with the capacity, as `model_named` reads it.
  std::string full_name() const;
};

/// The model of each object of a history.
using Models = std::vector<std::shared_ptr<const Model>>;

const std::vector<Model>& bundled_models();
/// Such as "queue", "queue:4" or "bag:any+spurious-empty". docs/models.md has the grammar.
Model model_named(std::string_view name);
Model custom_model(const detail::Description& scenario, std::size_t capacity);

constexpr bool is_put(Op op) { return op == Op::put || op == Op::put_wait; }
constexpr bool is_take(Op op) { return op == Op::take || op == Op::take_wait; }

/// Whether a call with this response leaves every state as it was.
bool observes(const Call& call);

/// Whether the call reports empty or full, and the model lets it do so in any state.
inline bool is_excused(const Call& call, const Model& model) {
  if (call.response == Value::empty()) return model.relaxation.spurious_empty && call.contended;
  return call.response == Value::full() && (model.capacity == Model::any_capacity ||
                                            (model.relaxation.spurious_full && call.contended));
}

/// Whether the state after the call (of its key, if it has one) follows from the call alone.
bool fixes_state(const Call& call);

/// The value that the call puts into the object, or may have if it is pending.
inline Value value_stored(const Call& call) {
  switch (call.op) {
    case Op::put:
    case Op::put_wait: return call.response == Value::full() ? Value() : call.arguments[0];
    case Op::write: return call.arguments[0];
    case Op::cas:
    case Op::map_put:
    case Op::map_exchange:
    case Op::map_insert:
      return call.response == Value::boolean(false) ? Value() : call.arguments[1];
    default: return {};
  }
}

/// The value that the call's response shows to have been in the object.
inline Value value_seen(const Call& call) {
  switch (call.op) {
    case Op::take:
    case Op::take_wait:
    case Op::peek:
    case Op::read:
    case Op::map_get:
    case Op::map_exchange:
    case Op::map_remove: return call.response == Value::empty() ? Value() : call.response;
    case Op::cas: return call.response == Value::boolean(true) ? call.arguments[0] : Value();
    default: return {};
  }
}

/// The value that a call on a container or a read/write register is about.
inline Value element_of(const Call& call) {
  const Value stored = value_stored(call);
  return stored.is_none() ? value_seen(call) : stored;
}

}  // namespace jostle
