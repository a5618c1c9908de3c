#pragma once

#include <cstdint>

#include "engines/fibers/memory/atomic.hpp"
#include "engines/fibers/watchers/race_detector.hpp"

namespace jostle {

/// What a search of all executions must know of a thorough round, beyond the events of its graph.
/// Each is about the running thread.
class StepObserver {
 public:
  /// Before the access.
  virtual void note_access(const PlainAccess& access) = 0;
  virtual void note_atomic(const Atomic& atomic) = 0;
  virtual void note_fence() = 0;
  virtual void note_free() = 0;
  /// It has found the lock taken, and need not wait until it is free.
  virtual void note_failed_try(const void* lock) = 0;
  virtual void note_start(std::uint32_t child, const void* body, const void* argument) = 0;
  virtual void note_join(std::uint32_t child, bool takes_result) = 0;
  /// Its call, or its own function, has returned something with this hash.
  virtual void note_return(std::uint64_t result) = 0;
  /// It has learned which thread it is.
  virtual void note_identity() = 0;
  /// It has assumed what is false.
  [[noreturn]] virtual void drop(const void* pc) = 0;

 protected:
  ~StepObserver() = default;
};

}  // namespace jostle
