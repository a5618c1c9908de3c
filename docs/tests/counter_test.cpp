#include "counter.hpp"

#include <gtest/gtest.h>

#include <thread>

TEST(Counter, StartsAtZero) { EXPECT_EQ(Counter().value(), 0); }

TEST(Counter, TwoThreadsAdd) {
  Counter counter;
  std::thread other([&] { counter.add(1); });
  counter.add(2);
  other.join();
  EXPECT_EQ(counter.value(), 3);
}
