#pragma once

#include <cstddef>
#include <cstdint>

namespace jostle {

/// What a fresh object is about to face. The function given to `create` may take it.
struct Round {
  std::size_t threads = 0;
  /// No more calls than this will be made on the object.
  std::size_t calls = 0;
  /// One of the scenario's capacities, or 0 if it states none.
  std::size_t capacity = 0;
};

/// The calling thread. An adapter may take it right after the object.
struct Thread {
  /// From 0 to `Round::threads - 1`.
  std::size_t index = 0;
  void* token_address = nullptr;

  /// What the function given to `tokens` made for this thread and this object.
  template <class Token>
  Token& token() const {
    return *static_cast<Token*>(token_address);
  }
};

/// Which threads may call a method.
enum class Role : std::uint8_t { anyone, first_thread, second_thread, all_but_first };

/// How the workload fills a parameter.
enum class Argument : std::uint8_t {
  /// Distinct within a round, never 0, and below 2^31.
  value,
  /// One of a few small positive numbers, so that threads collide.
  key,
  /// A value that an earlier call has probably stored.
  stored_value,
};

}  // namespace jostle
