#pragma once

#include <map>
#include <span>
#include <vector>

#include "engines/fibers/scheduling/contexts.hpp"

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
  };

  /// For the thread that runs the fibers, before the subject has run on it.
  explicit ThreadLocals(Contexts& contexts);

  // For the running fiber.
  void at_exit(std::uint32_t thread, Destructor destructor);
  void set_specific(std::uint32_t thread, unsigned key, const void* value);
  const void* specific(std::uint32_t thread, unsigned key) const;
  /// Runs the destructors, as the end of a thread does, and then forgets.
  void exit(std::uint32_t thread);
  /// Whether it is in the running fiber's storage, be it the subject's or a library's.
  bool is_own(std::uintptr_t address) const;

  /// Gives the thread's variables their first values, and runs no destructor.
  void forget(std::uint32_t thread);
  /// Whether a thread can keep anything from one round to the next.
  bool are_used() const { return !variables_.empty() || !registry_.specific.empty(); }
  std::vector<std::span<char>> memory_of(std::size_t threads) const;
  Registry& registry() { return registry_; }

 private:
  struct Variables {
    /// From the thread pointer.
    std::ptrdiff_t offset;
    std::vector<char> first_values;
  };

  std::span<char> memory_of(std::size_t thread, const Variables& variables) const;

  Contexts& contexts_;
  std::vector<Variables> variables_;
  /// Of all modules.
  std::size_t storage_bytes_;
  Registry registry_;
};

}  // namespace jostle
