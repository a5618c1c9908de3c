#pragma once

#include <atomic>

class Counter {
 public:
  void add(int amount);
  int value() const { return value_; }

 private:
  std::atomic<int> value_{0};
};
