#pragma once

#include <cstdint>
#include <deque>
#include <string>
#include <utility>

#include "jostle/detail/element_builder.hpp"
#include "jostle/detail/own_model.hpp"

namespace jostle {

/// Thread 0 owns it, and pushes and pops at one end. The other threads steal from the other end.
template <class Object, class Element = typename detail::ElementOf<Object>::type>
class WorkStealingDeque
    : public detail::ElementBuilder<WorkStealingDeque<Object, Element>, Object, Element> {
 public:
  explicit WorkStealingDeque(std::string name)
      : WorkStealingDeque::ElementBuilder(std::move(name), "") {
    this->settings().kind = "work-stealing deque";
    this->settings().user_model = detail::user_model_of<Model>();
    this->settings().user_model.drained_by = "pop";
  }

  /// Returns nothing, or false if it has no room, as it may at any time.
  template <class F>
  WorkStealingDeque& push(F method) {
    this->template responding<1>("push", method);
    detail::Operation& operation = pair_with(&Model::push, true, Role::first_thread);
    detail::normalize_adding(operation, Value::full());
    operation.call_model.emplace_back(
        [](void*, std::uint32_t, std::uint32_t) { return Value::full(); });
    return *this;
  }

  /// Gives the newest element, or reports that there is none.
  template <class F>
  WorkStealingDeque& pop(F method) {
    this->template fetching<0>("pop", method);
    pair_with(&Model::pop, false, Role::first_thread);
    return *this;
  }

  /// Gives the oldest element, or reports that there is none. While it overlaps another call, it
  /// may report that in any state.
  template <class F>
  WorkStealingDeque& steal(F method) {
    this->template fetching<0>("steal", method);
    pair_with(&Model::steal, false, Role::all_but_first).may_give_up = true;
    return *this;
  }

 private:
  struct Model {
    Value push(std::uint32_t item) { return items.push_back(item), Value::done(); }
    Value pop(std::uint32_t /*unused*/) { return take(items.end() - (items.empty() ? 0 : 1)); }
    Value steal(std::uint32_t /*unused*/) { return take(items.begin()); }
    Value take(const std::deque<std::uint32_t>::iterator& item) {
      if (items.empty()) return Value::empty();
      const Value taken = Value::number(*item);
      items.erase(item);
      return taken;
    }
    bool operator==(const Model&) const = default;
    std::deque<std::uint32_t> items;
  };

  detail::Operation& pair_with(Value (Model::*ideal)(std::uint32_t), bool has_element, Role role) {
    detail::Operation& operation = this->settings().operations.back();
    detail::set_model_method(operation, ideal, has_element);
    operation.role = role;
    return operation;
  }
};

}  // namespace jostle
