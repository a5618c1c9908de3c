#pragma once

#include <string>
#include <utility>

#include "jostle/detail/element_builder.hpp"

// Scenarios for containers. Each method takes a member pointer, or a function of the object and
// the arguments. Give the methods that the object has.
namespace jostle {

/// First in, first out.
template <class Object, class Element = typename detail::ElementOf<Object>::type>
class Queue : public detail::ContainerBuilder<Queue<Object, Element>, Object, Element> {
 public:
  explicit Queue(std::string name) : Queue::ContainerBuilder(std::move(name), "queue") {}

  /// Returns nothing, or false when full.
  template <class F>
  Queue& enq(F method) {
    return this->template responding<1>("enq", method);
  }

  /// Gives an element, or reports that there is none.
  template <class F>
  Queue& deq(F method) {
    return this->template fetching<0>("deq", method);
  }

  /// Waits while full.
  template <class F>
  Queue& enq_wait(F method) {
    return this->template responding<1>("enq_wait", method);
  }

  /// Waits while empty.
  template <class F>
  Queue& deq_wait(F method) {
    return this->template fetching<0>("deq_wait", method);
  }

  /// These two take a duration last, and wait that long before they report full or empty.
  template <class F>
  Queue& enq_for(F method) {
    return this->template responding<1>("enq_for", detail::with_timeout<Object>(method));
  }
  template <class F>
  Queue& deq_for(F method) {
    return this->template fetching<0>("deq_for", detail::with_timeout<Object>(method));
  }

  /// Takes a std::span of elements. Returns nothing, whether it added all, or how many it added.
  template <class F>
  Queue& enq_bulk(F method) {
    return this->adding_in_bulk("enq_bulk", method);
  }

  /// Takes a std::span to fill, and returns how many it gave.
  template <class F>
  Queue& deq_bulk(F method) {
    return this->removing_in_bulk("deq_bulk", method);
  }
};

/// Last in, first out.
template <class Object, class Element = typename detail::ElementOf<Object>::type>
class Stack : public detail::ContainerBuilder<Stack<Object, Element>, Object, Element> {
 public:
  explicit Stack(std::string name) : Stack::ContainerBuilder(std::move(name), "stack") {}

  /// Returns nothing, or false when full.
  template <class F>
  Stack& push(F method) {
    return this->template responding<1>("push", method);
  }

  /// Gives an element, or reports that there is none.
  template <class F>
  Stack& pop(F method) {
    return this->template fetching<0>("pop", method);
  }

  /// Waits while full.
  template <class F>
  Stack& push_wait(F method) {
    return this->template responding<1>("push_wait", method);
  }

  /// Waits while empty.
  template <class F>
  Stack& pop_wait(F method) {
    return this->template fetching<0>("pop_wait", method);
  }

  /// These two take a duration last, and wait that long before they report full or empty.
  template <class F>
  Stack& push_for(F method) {
    return this->template responding<1>("push_for", detail::with_timeout<Object>(method));
  }
  template <class F>
  Stack& pop_for(F method) {
    return this->template fetching<0>("pop_for", detail::with_timeout<Object>(method));
  }

  /// As a queue's `enq_bulk`: the last of the span ends on top.
  template <class F>
  Stack& push_bulk(F method) {
    return this->adding_in_bulk("push_bulk", method);
  }

  /// As a queue's `deq_bulk`: the top comes first.
  template <class F>
  Stack& pop_bulk(F method) {
    return this->removing_in_bulk("pop_bulk", method);
  }
};

/// Largest first.
template <class Object, class Element = typename detail::ElementOf<Object>::type>
class PriorityQueue
    : public detail::ContainerBuilder<PriorityQueue<Object, Element>, Object, Element> {
 public:
  explicit PriorityQueue(std::string name)
      : PriorityQueue::ContainerBuilder(std::move(name), "priority-queue") {}

  /// Returns nothing, or false when full.
  template <class F>
  PriorityQueue& insert(F method) {
    return this->template responding<1>("insert", method);
  }

  /// Gives an element, or reports that there is none.
  template <class F>
  PriorityQueue& poll(F method) {
    return this->template fetching<0>("poll", method);
  }

  /// Waits while full.
  template <class F>
  PriorityQueue& insert_wait(F method) {
    return this->template responding<1>("insert_wait", method);
  }

  /// Waits while empty.
  template <class F>
  PriorityQueue& poll_wait(F method) {
    return this->template fetching<0>("poll_wait", method);
  }

  /// These two take a duration last, and wait that long before they report full or empty.
  template <class F>
  PriorityQueue& insert_for(F method) {
    return this->template responding<1>("insert_for", detail::with_timeout<Object>(method));
  }
  template <class F>
  PriorityQueue& poll_for(F method) {
    return this->template fetching<0>("poll_for", detail::with_timeout<Object>(method));
  }
};

}  // namespace jostle
