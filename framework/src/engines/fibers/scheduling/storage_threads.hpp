#pragma once

#include <pthread.h>

#include <cstddef>
#include <functional>
#include <memory>
#include <vector>

// Gives each fiber thread-local storage of its own.
namespace jostle {

void* thread_pointer();
void set_thread_pointer(void* pointer);

/// Real threads that only sleep, so that each fiber can borrow the thread-local storage of one.
class StorageThreads {
 public:
  explicit StorageThreads(std::function<void()> prepare);
  StorageThreads(const StorageThreads&) = delete;
  StorageThreads& operator=(const StorageThreads&) = delete;
  ~StorageThreads();

  void provide(std::size_t count);
  void* pointer(std::size_t index) const { return pointers_[index]; }
  pthread_t handle(std::size_t index) const { return handles_[index]; }
  /// For a fiber that was abandoned, perhaps while it handled one.
  void forget_exceptions(std::size_t index);

 private:
  struct StorageThread;

  std::function<void()> prepare_;
  std::vector<std::shared_ptr<StorageThread>> threads_;
  std::vector<void*> pointers_;
  std::vector<pthread_t> handles_;
};

}  // namespace jostle
