#pragma once

#include <atomic>
#include <thread>

namespace objects {

/// Broken: it draws a ticket in two steps, so two threads can draw the same one.
class RacyTicketLock {
 public:
  void lock() {
    const unsigned ticket = next_.load();
    next_.store(ticket + 1);
    while (serving_.load() < ticket) std::this_thread::yield();
  }

  void unlock() { serving_.fetch_add(1); }

 private:
  std::atomic<unsigned> next_{0};
  std::atomic<unsigned> serving_{0};
};

}  // namespace objects
