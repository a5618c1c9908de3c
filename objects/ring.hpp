#pragma once

#include <cstddef>
#include <vector>

namespace objects {

/// A bounded queue for one thread at a time.
class Ring {
 public:
  explicit Ring(std::size_t capacity) : items_(capacity) {}

  bool empty() const { return tail_ == head_; }
  bool full() const { return tail_ - head_ == items_.size(); }
  void put(int item) { items_[tail_++ % items_.size()] = item; }
  int take() { return items_[head_++ % items_.size()]; }

 private:
  std::vector<int> items_;
  std::size_t head_ = 0;
  std::size_t tail_ = 0;
};

}  // namespace objects
