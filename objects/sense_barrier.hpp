#pragma once

#include <atomic>
#include <thread>

namespace objects {

/// The last thread to arrive reverses the sense. Broken if it does so before it resets the count,
/// since a quick thread's next arrival is then lost.
template <bool ResetsLate = false>
class SenseBarrier {
 public:
  explicit SenseBarrier(int threads) : threads_(threads), missing_(threads) {}

  void arrive_and_wait() {
    const bool sense = sense_.load();
    if (missing_.fetch_sub(1) > 1) {
      while (sense_.load() == sense) std::this_thread::yield();
      return;
    }
    if (!ResetsLate) missing_.store(threads_);
    sense_.store(!sense);
    if (ResetsLate) missing_.store(threads_);
  }

 private:
  int threads_;
  std::atomic<int> missing_;
  std::atomic<bool> sense_{false};
};

}  // namespace objects
