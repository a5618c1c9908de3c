#pragma once

#include <atomic>

namespace objects {

/// One sequentially consistent word.
class AtomicRegister {
 public:
  void write(int value) { word_.store(value); }
  int read() const { return word_.load(); }
  bool cas(int expected, int desired) { return word_.compare_exchange_strong(expected, desired); }

 private:
  std::atomic<int> word_{0};
};

}  // namespace objects
