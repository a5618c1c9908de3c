#pragma once

#include <atomic>
#include <thread>

namespace objects {

/// Serves threads in the order in which they came.
class TicketLock {
 public:
  void lock() {
    const unsigned ticket = next_.fetch_add(1);
    while (serving_.load() != ticket) std::this_thread::yield();
  }

  void unlock() { serving_.fetch_add(1); }

 private:
  std::atomic<unsigned> next_{0};
  std::atomic<unsigned> serving_{0};
};

}  // namespace objects
