#pragma once

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "jostle/detail/element_builder.hpp"
#include "jostle/detail/own_model.hpp"

namespace jostle {

/// A queue that can be closed. After that nothing goes in, and what is in it still comes out.
/// Thread 0 closes it once in each round.
template <class Object, class Element = typename detail::ElementOf<Object>::type>
class Channel : public detail::ElementBuilder<Channel<Object, Element>, Object, Element> {
 public:
  explicit Channel(std::string name) : Channel::ElementBuilder(std::move(name), "") {
    this->settings().kind = "channel";
    this->settings().planning = detail::Planning::closing;
    this->settings().user_model = detail::user_model_of<Model>();
    this->settings().user_model.drained_by = "receive";
  }

  /// Waits while the channel is full and open. Returns false if it is closed.
  template <class F>
  Channel& send(F method) {
    this->template responding<1>("send", method);
    detail::normalize_adding(pair_with(&Model::send, true), Value::boolean(false));
    return *this;
  }

  /// Waits while the channel is empty and open. Reports that there is none once it is closed too.
  template <class F>
  Channel& receive(F method) {
    this->template fetching<0>("receive", method);
    pair_with(&Model::receive, false);
    return *this;
  }

  template <class F>
  Channel& close(F method) {
    static_assert(detail::Callable<F, Object>, "jostle: close must take only the object");
    this->add_operation("close",
                        [method](Object& object, Thread thread, std::uint32_t, std::uint32_t) {
                          detail::call(method, object, thread);
                          return Value::done();
                        });
    detail::Operation& operation = pair_with(&Model::close, false);
    operation.may_wait = false;
    operation.is_last = true;
    operation.role = Role::first_thread;
    return *this;
  }

  /// Without this it is unbounded. Given several, rounds vary among them.
  template <class... Sizes>
  Channel& capacity(Sizes... sizes) {
    return this->set_capacities(sizes...);
  }
  /// Only thread 0 sends.
  Channel& single_producer() {
    this->settings().producers = Role::first_thread;
    return *this;
  }
  /// Only thread 1 receives.
  Channel& single_consumer() {
    this->settings().consumers = Role::second_thread;
    return *this;
  }

 private:
  struct Model {
    explicit Model(std::size_t room) : capacity(room) {}
    Value send(std::uint32_t item) {
      if (is_closed) return Value::boolean(false);
      if (capacity != 0 && items.size() == capacity) return {};
      return items.push_back(item), Value::done();
    }
    Value receive(std::uint32_t /*unused*/) {
      if (items.empty()) return is_closed ? Value::empty() : Value();
      const Value first = Value::number(items.front());
      items.erase(items.begin());
      return first;
    }
    Value close(std::uint32_t /*unused*/) { return is_closed = true, Value::done(); }
    bool operator==(const Model&) const = default;

    std::size_t capacity;
    std::vector<std::uint32_t> items;
    bool is_closed = false;
  };

  detail::Operation& pair_with(Value (Model::*ideal)(std::uint32_t), bool has_element) {
    detail::Operation& operation = this->settings().operations.back();
    detail::set_model_method(operation, ideal, has_element);
    operation.may_wait = true;
    return operation;
  }
};

}  // namespace jostle
