#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <thread>

namespace objects {

/// For threads 0 and 1. Broken with release and acquire, under which a load may pass a store.
template <std::memory_order Store = std::memory_order_seq_cst,
          std::memory_order Load = std::memory_order_seq_cst>
class PetersonLock {
 public:
  void lock(std::size_t me) {
    wants_[me].store(true, Store);
    victim_.store(me, Store);
    while (wants_[1 - me].load(Load) && victim_.load(Load) == me) std::this_thread::yield();
  }

  void unlock(std::size_t me) { wants_[me].store(false, std::memory_order_release); }

 private:
  std::array<std::atomic<bool>, 2> wants_{};
  std::atomic<std::size_t> victim_{0};
};

}  // namespace objects
