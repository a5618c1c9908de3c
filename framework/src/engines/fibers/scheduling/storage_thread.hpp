#pragma once

#include <pthread.h>
#include <cstddef>

#include "engines/common/this_thread.hpp"

namespace jostle {

/// A real thread that only sleeps, so that a fiber can borrow its thread-local storage. That may
/// be left half changed, so the thread never ends.
class StorageThread {
 public:
  /// `simulator` gets the calls that are made with this storage.
  StorageThread(Simulator* simulator, std::size_t storage_bytes);

  void* pointer() const { return pointer_; }
  pthread_t handle() const { return handle_; }
  /// The kernel's, so that no call which is given it can reach another process.
  pid_t id() const { return id_; }
  /// After a fork, which it has not survived, the calling thread stands for it.
  void adopt_id();
  /// For a fiber that was abandoned, perhaps while it handled one.
  void forget_exceptions() const;

 private:
  void* pointer_ = nullptr;
  void* exceptions_ = nullptr;
  pthread_t handle_{};
  pid_t id_ = 0;
};

}  // namespace jostle
