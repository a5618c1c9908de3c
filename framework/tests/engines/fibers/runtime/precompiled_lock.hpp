// A spin lock whose code is compiled without the hooks.
#pragma once

#include <atomic>
#include <memory>

namespace precompiled {

class Lock {
 public:
  virtual ~Lock() = default;
  virtual void lock() = 0;
  virtual void unlock() = 0;
};

std::unique_ptr<Lock> make_lock();
void acquire(std::atomic<bool>& held);
void release(std::atomic<bool>& held);
/// Keeps the block for good.
void adopt(int* block);

}  // namespace precompiled

/// Named like a function of an allocator that fibers know.
extern "C" void scalable_allocation_command();
