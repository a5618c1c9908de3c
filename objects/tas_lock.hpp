#pragma once

#include <atomic>
#include <thread>

namespace objects {

/// Broken if it releases with a relaxed store, which does not hand over the protected data.
template <std::memory_order Release = std::memory_order_release>
class TasLock {
 public:
  bool try_lock() { return !is_held_.exchange(true, std::memory_order_acquire); }

  void lock() {
    while (!try_lock()) std::this_thread::yield();
  }

  void unlock() { is_held_.store(false, Release); }

 private:
  std::atomic<bool> is_held_{false};
};

}  // namespace objects
