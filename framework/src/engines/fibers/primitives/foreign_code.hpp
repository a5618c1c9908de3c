#pragma once

#include <cstdint>
#include <string>
#include <unordered_map>

#include "engines/common/symbols.hpp"

namespace jostle {

/// What a function that was compiled without the hooks may do, as far as other threads can tell.
enum class ForeignKind : std::uint8_t {
  /// It belongs to the C or C++ library, and synchronizes only in ways that the engine sees.
  harmless,
  /// It orders a block's next life after its last, and keeps a heap that the engine cannot see.
  allocator,
  /// It counts references to its first argument.
  reference_count,
  /// It counts references to an exception.
  exception_pointer,
  /// It drops a reference to an exception, which another thread may share.
  end_of_catch,
  /// It is part of how the C++ library waits on atomics.
  library_wait,
  /// The scenario says that it does not synchronize. It may still keep pointers.
  unsynchronized,
  /// It waits for something that no fiber can bring about, or acts on a real thread.
  blocking,
  /// Anything.
  unseen,
};

/// Tells what the functions are that the instrumented copy calls.
class ForeignCode {
 public:
  struct Function {
    ForeignKind kind;
    /// It may use thread-locals in a way that needs the thread pointer's register.
    bool uses_thread_state;
    std::string symbol;
  };

  /// `unsynchronized` are the starts of names.
  explicit ForeignCode(const std::vector<std::string>& unsynchronized)
      : unsynchronized_(unsynchronized) {}

  /// Null until it has been looked up.
  const Function* find(const void* function) const {
    const auto known = known_.find(function);
    return known == known_.end() ? nullptr : &known->second;
  }
  /// `symbol` is null for a call through a pointer.
  const Function& look_up(const void* function, const char* symbol);
  /// Of a function that has been looked up.
  std::string name_of(const void* function) const;

 private:
  const std::vector<std::string>& unsynchronized_;
  Symbols symbols_;
  std::unordered_map<const void*, Function> known_;
};

}  // namespace jostle
