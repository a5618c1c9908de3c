#pragma once

#include <atomic>

namespace objects {

class AtomicCounter {
 public:
  int inc() { return count_.fetch_add(1); }
  int read() const { return count_.load(); }

 private:
  std::atomic<int> count_{0};
};

}  // namespace objects
