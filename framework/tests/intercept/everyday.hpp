// Scenarios for correct objects whose methods have the usual names.
#pragma once

#include <jostle/jostle.hpp>
#include <mutex>
#include <optional>
#include <utility>

namespace everyday {

template <class Builder>
jostle::Scenario sound(Builder builder) {
  return builder.claims(jostle::linearizable);
}

template <class Object>
jostle::Scenario counter(const char* name) {
  auto builder = jostle::Counter<Object>(name).inc(&Object::inc);
  if constexpr (requires { &Object::read; }) builder.read(&Object::read);
  return sound(builder);
}

template <class Object>
jostle::Scenario cell(const char* name) {
  return sound(jostle::Register<Object>(name).write(&Object::write).read(&Object::read));
}

template <class Object>
jostle::Scenario queue(const char* name) {
  return sound(jostle::Queue<Object>(name).enq(&Object::enq).deq(&Object::deq));
}

template <class Object>
jostle::Scenario waiting_queue(const char* name) {
  return sound(jostle::Queue<Object>(name).enq(&Object::enq).deq_wait(&Object::deq));
}

template <class Object>
jostle::Scenario set(const char* name) {
  return sound(jostle::Set<Object>(name)
                   .add(&Object::add)
                   .remove(&Object::remove)
                   .contains(&Object::contains));
}

template <class Items>
std::optional<typename Items::value_type> take_front(Items& items) {
  if (items.empty()) return std::nullopt;
  std::optional item(std::move(items.front()));
  items.pop_front();
  return item;
}

template <class Lock>
struct LockedCounter {
  int inc() {
    const std::lock_guard guard(lock);
    return count++;
  }
  Lock lock{};
  int count = 0;
};

}  // namespace everyday
