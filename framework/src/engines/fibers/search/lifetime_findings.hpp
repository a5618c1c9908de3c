#pragma once

#include "engines/common/symbols.hpp"
#include "engines/fibers/watchers/heap_watch.hpp"
#include "result/result.hpp"

// Puts a misuse of the heap or of a descriptor, or a leak, into words. `history` is that of its
// round.
namespace jostle {

Finding misuse_finding(const Misuse& misuse, const History& history, Symbols& symbols);
Finding leak_finding(const Leak& leak, const History& history, Symbols& symbols);

inline Kind kind_of(const Misuse& misuse) {
  if (misuse.descriptor)
    return misuse.kind == StepKind::free ? Trouble::double_close : Trouble::use_after_close;
  return misuse.kind == StepKind::free ? Trouble::double_free : Trouble::use_after_free;
}

}  // namespace jostle
