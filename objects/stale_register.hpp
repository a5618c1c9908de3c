#pragma once

#include <atomic>
#include <cstddef>
#include <vector>

namespace objects {

/// Sequentially consistent only: every other read answers from the last value that its thread read
/// or wrote.
class StaleRegister {
 public:
  explicit StaleRegister(std::size_t threads) : caches_(threads) {}

  void write(std::size_t thread, int value) {
    word_.store(value);
    caches_[thread].value = value;
  }

  int read(std::size_t thread) {
    Cache& cache = caches_[thread];
    if (cache.reads++ % 2 == 1) cache.value = word_.load();
    return cache.value;
  }

 private:
  struct Cache {
    int value = 0;
    unsigned reads = 0;
  };

  std::atomic<int> word_{0};
  std::vector<Cache> caches_;
};

}  // namespace objects
