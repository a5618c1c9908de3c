#pragma once

#include "fibers/memory/heap_watch.hpp"
#include "fibers/symbols.hpp"

// Puts a misuse of the heap, or a leak, into words. `history` is that of its round.
namespace jostle {

Finding misuse_finding(const HeapMisuse& misuse, const History& history, Symbols& symbols);
Finding leak_finding(const Leak& leak, const History& history, Symbols& symbols);

inline std::string_view kind_of(const HeapMisuse& misuse) {
  return misuse.kind == StepKind::free ? trouble::double_free : trouble::use_after_free;
}

}  // namespace jostle
