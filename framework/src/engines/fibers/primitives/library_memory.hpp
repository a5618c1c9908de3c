#pragma once

#include "engines/fibers/functions/function_list.hpp"
#include "engines/fibers/primitives/plain_memory.hpp"

namespace jostle {

/// The arguments of a call that are passed in registers for integers.
using CallArguments = std::array<std::uintptr_t, MemoryUse::result>;

/// Shows what one call of a listed function reads and writes, as plain accesses of its caller.
class LibraryMemory {
 public:
  LibraryMemory(Steps& steps, PlainMemory& memory, const CallArguments& arguments, const void* pc)
      : steps_(steps), memory_(memory), pc_(pc) {
    std::ranges::copy(arguments, values_.begin());
  }

  /// Before the call, those that can be told by then. Other threads may run meanwhile.
  void show_early(const ListedFunction& function);
  /// Makes the call, and shows the others.
  std::uintptr_t call_and_show_late(const ListedFunction& function, const void* address);

 private:
  /// Words that a call may change, and what they held before it.
  using Links = std::vector<std::pair<const std::uintptr_t*, std::uintptr_t>>;

  void show(const MemoryUse& use);
  std::size_t bytes_of(const MemoryUse& use) const;
  void show_walk(std::uintptr_t node, bool goes_forward);
  void remember_links(const MemoryUse& use, Links& links) const;
  void read(const void* address, std::size_t bytes) {
    memory_.access<StepKind::plain_read>(steps_, address, bytes, pc_);
  }
  void write(const void* address, std::size_t bytes) {
    memory_.access<StepKind::plain_write>(steps_, address, bytes, pc_);
  }

  Steps& steps_;
  PlainMemory& memory_;
  const void* pc_;
  /// The arguments, and then the result.
  std::array<std::uintptr_t, MemoryUse::result + 1> values_{};
};

}  // namespace jostle
