#pragma once

#include <atomic>
#include <cstdint>

#include "engines/threads/clock.hpp"
#include "workload/record.hpp"

namespace jostle {

/// How far a recorder fetches ahead, also past the end of its buffer.
inline constexpr std::size_t prefetched_bytes = 256;

/// Writes one thread's calls to that thread's own buffer, which stays readable if the process dies
/// at any instruction.
template <class Stamps>
class Recorder {
 public:
  /// `count` tells a reader how many records have been begun.
  Recorder(Record* records, std::atomic<std::uint32_t>& count) : records_(records), count_(count) {}

  template <class F>
  Value record(std::uint32_t action, const F& call) {
    Record& record = records_[made_];
    // In a long run the fences would wait for each new cache line.
    prefetch_for_writing(reinterpret_cast<std::uintptr_t>(&record) + prefetched_bytes);
    record.action = action;
    record.returned = never;
    record.invoked = stamps_.invocation();
    // Release: a record is counted only once it has its invocation.
    count_.store(++made_, std::memory_order_release);
    const Value response = call();
    const Time returned = stamps_.response();
    record.response = response;
    // Keeps the compiler from marking the call as returned before its response is stored.
    std::atomic_signal_fence(std::memory_order_release);
    record.returned = returned;
    return response;
  }

 private:
  Stamps stamps_;
  Record* records_;
  std::atomic<std::uint32_t>& count_;
  std::uint32_t made_ = 0;
};

}  // namespace jostle
