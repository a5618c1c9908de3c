#pragma once

#include <atomic>

namespace objects {

/// Broken: a value is written and read as two halves.
class TornRegister {
 public:
  void write(int value) {
    high_.store(value >> 16, std::memory_order_relaxed);
    low_.store(value & 0xffff, std::memory_order_relaxed);
  }

  int read() const {
    const int high = high_.load(std::memory_order_relaxed);
    return high << 16 | low_.load(std::memory_order_relaxed);
  }

 private:
  // On separate cache lines, real cores tear it often.
  alignas(64) std::atomic<int> high_{0};
  alignas(64) std::atomic<int> low_{0};
};

}  // namespace objects
