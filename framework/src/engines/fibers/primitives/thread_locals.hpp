#pragma once

#include <map>
#include <span>
#include <vector>

#include "engines/fibers/primitives/steps.hpp"

namespace jostle {

/// What the subject keeps for each fiber: its thread_local variables with their destructors, and
/// the values of its pthread keys. It can end a fiber's life as a thread, and start another.
class ThreadLocals {
 public:
  struct Destructor {
    void (*function)(void*);
    void* object;
  };
  /// All but the variables themselves.
  struct Registry {
    std::vector<std::vector<Destructor>> destructors;
    std::map<std::pair<std::uint32_t, unsigned>, const void*> specific;
    /// Those that the subject's own code made on fibers.
    std::vector<pthread_key_t> keys;
  };

  /// For the thread that runs the fibers, before the subject has run on it.
  explicit ThreadLocals(Steps& steps);

  /// Keys belong to the process, and may be made on any thread. `destructor` may be null.
  static void set_destructor_of(pthread_key_t key, void (*destructor)(void*));

  // For the running fiber.
  void at_exit(std::uint32_t thread, Destructor destructor);
  void set_specific(std::uint32_t thread, unsigned key, const void* value);
  const void* specific(std::uint32_t thread, unsigned key) const;
  /// Runs the destructors, as the end of a thread does, and then forgets.
  void exit(std::uint32_t thread);
  void add_key(pthread_key_t key) { registry_.keys.push_back(key); }
  /// Its number may come again.
  void remove_key(pthread_key_t key);

  /// Gives the thread's variables their first values, and runs no destructor.
  void forget(std::uint32_t thread);
  /// The same for all threads, whose keys go too.
  void forget_all();
  /// Whether a thread can keep anything from one round to the next.
  bool are_used() const { return !variables_.empty() || !registry_.specific.empty(); }
  std::vector<std::span<char>> memory_of(std::size_t threads) const;
  const Registry& registry() const { return registry_; }
  /// Deletes the keys that it lacks.
  void restore(const Registry& registry);

 private:
  struct Variables {
    /// From the thread pointer.
    std::ptrdiff_t offset;
    std::vector<char> first_values;
  };

  std::span<char> memory_of(std::size_t thread, const Variables& variables) const;

  Steps& steps_;
  std::vector<Variables> variables_;
  Registry registry_;
};

}  // namespace jostle
