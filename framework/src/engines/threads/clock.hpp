#pragma once

#include <array>
#include <cstdint>
#include <ctime>
#include <string_view>

#include "engines/common/options.hpp"
#include "history/history.hpp"

// Stamps that lie outside the call which they enclose: nothing of the call happens before
// `invocation()` is read, and all of it is visible to other cores when `response()` is read.
namespace jostle {

#if defined(__x86_64__)
struct TscStamps {
  static constexpr const char* fences = "lfence, locked no-op";

  static Time invocation() {
    std::uint32_t low = 0;
    std::uint32_t high = 0;
    // The lfence keeps the call from starting before the counter is read.
    asm volatile("rdtsc; lfence" : "=a"(low), "=d"(high) : : "memory");
    return static_cast<Time>(std::uint64_t{high} << 32 | low);
  }

  static Time response() {
    std::uint32_t low = 0;
    std::uint32_t high = 0;
    // The locked no-op drains the store buffer, at less cost than mfence. The lfence keeps the
    // counter from being read before that.
    asm volatile("lock; orl $0, -4(%%rsp); lfence; rdtsc"
                 : "=a"(low), "=d"(high)
                 :
                 : "memory", "cc");
    return static_cast<Time>(std::uint64_t{high} << 32 | low);
  }
};

inline void relax() { __builtin_ia32_pause(); }
/// Unless told of the processor, the compiler would fetch it only for reading.
inline void prefetch_for_writing(std::uintptr_t address) {
  asm volatile("prefetchw (%0)" : : "r"(address));
}
#elif defined(__aarch64__)
/// The virtual counter. The processor may read it early or late, unless an isb stands in the way.
struct TscStamps {
  static constexpr const char* fences = "isb, dsb";

  static Time invocation() {
    Time ticks = 0;
    // The isb keeps the call from starting before the counter is read.
    asm volatile("mrs %0, cntvct_el0; isb" : "=r"(ticks) : : "memory");
    return ticks;
  }

  static Time response() {
    Time ticks = 0;
    // The dsb completes the call's accesses. The first isb keeps the counter from being read before
    // that, and the second keeps the next invocation's stamp from being read before this one.
    asm volatile("dsb ish; isb; mrs %0, cntvct_el0; isb" : "=r"(ticks) : : "memory");
    return ticks;
  }
};

inline void relax() { asm volatile("isb" : : : "memory"); }
inline void prefetch_for_writing(std::uintptr_t address) {
  __builtin_prefetch(reinterpret_cast<const void*>(address), 1);
}
#else
#error "Jostle needs x86-64 or AArch64"
#endif

/// A few nanoseconds for each unit. The length of `relax` differs tenfold among processors.
inline void delay(unsigned units) {
  for (unsigned cycles = 12 * units; cycles > 0; --cycles) asm volatile("");
}

/// The kernel keeps this clock monotonic across CPUs.
struct MonotonicStamps {
  static Time invocation() {
    const Time stamp = read();
    fence();
    return stamp;
  }
  static Time response() {
    fence();
    return read();
  }

 private:
  /// Orders the call's loads and stores against the reading of the clock, which is neither.
  static void fence() {
#if defined(__x86_64__)
    asm volatile("mfence; lfence" : : : "memory");
#else
    asm volatile("isb; dsb sy; isb" : : : "memory");
#endif
  }
  static Time read() {
    timespec time{};
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * 1'000'000'000 + time.tv_nsec;
  }
};

/// Counts a thread's own events, with no fence, so that store buffering between calls can show.
struct NoStamps {
  Time invocation() { return ++events; }
  Time response() { return ++events; }
  Time events = 0;
};

constexpr std::string_view name_of(Clock clock) {
  return std::array{"tsc", "monotonic", "none"}.at(static_cast<std::size_t>(clock));
}

constexpr std::string_view fences_of(Clock clock) {
  return std::array{TscStamps::fences, "full fences", "none"}.at(static_cast<std::size_t>(clock));
}

}  // namespace jostle
