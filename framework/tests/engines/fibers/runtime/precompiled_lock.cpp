#include "precompiled_lock.hpp"

#include <mutex>
#include <thread>
#include <vector>

namespace precompiled {

void acquire(std::atomic<bool>& held) {
  while (held.exchange(true, std::memory_order_acquire)) std::this_thread::yield();
}

void release(std::atomic<bool>& held) { held.store(false, std::memory_order_release); }

std::unique_ptr<Lock> make_lock() {
  struct Spinning : Lock {
    void lock() override { acquire(held); }
    void unlock() override { release(held); }
    std::atomic<bool> held{false};
  };
  return std::make_unique<Spinning>();
}

void adopt(int* block) {
  static std::mutex mutex;
  static std::vector<std::unique_ptr<int>> blocks;
  const std::lock_guard lock(mutex);
  blocks.emplace_back(block);
}

}  // namespace precompiled

void scalable_allocation_command() {}
