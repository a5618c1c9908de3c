#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <string>
#include <utility>

#include "jostle/detail/litmus_state.hpp"
#include "jostle/scenario.hpp"

namespace jostle {

/// What one thread of a litmus program sees: integers named 'a' to 'z', which start as 0. Each
/// access is noted, with no fence or stamp, so that the analyzer can judge the run.
class Memory {
 public:
  Memory(detail::LitmusState& state, std::size_t thread) : state_(state), thread_(thread) {}

  // These are inlined so that the compiler sees the order, and a trace the caller's line.
  [[gnu::always_inline]] int load(char name, std::memory_order order = std::memory_order_seq_cst) {
    return note(name, false, cell(name).atomic.load(order));
  }
  [[gnu::always_inline]] void store(char name, int value,
                                    std::memory_order order = std::memory_order_seq_cst) {
    cell(name).atomic.store(value, order);
    note(name, true, value);
  }

  /// These two give the value before.
  [[gnu::always_inline]] int exchange(char name, int value,
                                      std::memory_order order = std::memory_order_seq_cst) {
    return note_update(name, cell(name).atomic.exchange(value, order), value);
  }
  [[gnu::always_inline]] int fetch_add(char name, int value,
                                       std::memory_order order = std::memory_order_seq_cst) {
    const int old = cell(name).atomic.fetch_add(value, order);
    return note_update(name, old, old + value);
  }
  /// Strong. If it fails, `expected` becomes what it read.
  [[gnu::always_inline]] bool compare_exchange(
      char name, int& expected, int desired, std::memory_order order = std::memory_order_seq_cst) {
    if (!cell(name).atomic.compare_exchange_strong(expected, desired, order))
      return note(name, false, expected), false;
    return note_update(name, expected, desired), true;
  }
  [[gnu::always_inline]] static void fence(std::memory_order order = std::memory_order_seq_cst) {
    std::atomic_thread_fence(order);
  }

  /// Of a plain variable. A name is for either plain or atomic accesses.
  [[gnu::always_inline]] int read(char name) { return note(name, false, cell(name).plain); }
  [[gnu::always_inline]] void write(char name, int value) {
    cell(name).plain = value;
    note(name, true, value);
  }

  /// The values that the threads print are the outcome.
  void print(int value) { note(detail::LitmusState::output, true, value); }

 private:
  detail::LitmusState::Cell& cell(char name) {
    return state_.cells[static_cast<unsigned char>(name - 'a') % state_.cells.size()];
  }
  int note(char name, bool writes, int value) {
    detail::note_access(state_, thread_, {name, writes, value});
    return value;
  }
  int note_update(char name, int old, int value) {
    note(name, false, old);
    note(name, true, value);
    return old;
  }

  detail::LitmusState& state_;
  std::size_t thread_;
};

/// A small fixed program that is run millions of times, for a histogram of what it prints.
class Litmus : public detail::Builder<Litmus, detail::LitmusState> {
 public:
  explicit Litmus(std::string name) : Builder(std::move(name), "") { settings().is_litmus = true; }

  /// `body` takes a Memory&.
  template <class F>
  Litmus& thread(F body) {
    const std::size_t index = settings().operations.size();
    return add_operation("thread" + std::to_string(index),
                         [body, index](detail::LitmusState& state, Thread /*thread*/,
                                       std::uint32_t /*a*/, std::uint32_t /*b*/) {
                           Memory memory(state, index);
                           body(memory);
                           return Value::done();
                         });
  }
};

}  // namespace jostle
