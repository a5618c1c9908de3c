// Tables of calls and what they must return. Real threads prove a table against glibc, and fibers
// then hold the stand-ins to it.
#pragma once

#include <atomic>
#include <cerrno>
#include <ctime>
#include <jostle/jostle.hpp>
#include <stdexcept>
#include <string>

namespace return_values {

struct Nothing {};
constexpr Nothing nothing;

/// `Given` is what the rows of a table share, if anything.
template <class Given = const Nothing>
struct Row {
  const char* name;
  long (*run)(Given&);
  long expected;
};

/// A row is named after its expression, which may use `given`.
#define ROW(expression, expected)                                                              \
  {                                                                                            \
#expression, []([[maybe_unused]] auto& given) -> long { return (expression); }, (expected) \
  }

/// Gives -errno in place of -1.
inline long or_errno(long result) { return result == -1 ? -errno : result; }

/// Keeps the compiler from folding or dropping a call.
template <class T>
T opaque(T value) {
  // The static analyzer would lose track of a block here, and call it leaked.
#ifndef __clang_analyzer__
  asm volatile("" : "+r"(value) : : "memory");
#endif
  return value;
}

constexpr timespec zero{0, 0};
constexpr timespec instant{0, 1000};
constexpr timespec negative{-1, 0};
/// Invalid as a deadline and as a duration.
constexpr timespec overfull{0, 1'000'000'000};
constexpr timespec underfull{0, -1};
constexpr clockid_t no_clock = 12345;

inline long nanoseconds(clockid_t clock) {
  timespec now{};
  clock_gettime(clock, &now);
  return now.tv_sec * 1'000'000'000 + now.tv_nsec;
}

constexpr long too_early = -1000;

/// Gives what `wait` returns for a deadline that is near, or `too_early` if that has not passed.
template <class Wait>
long outlasting(clockid_t clock, const Wait& wait) {
  const long end = nanoseconds(clock) + 20'000;
  const timespec deadline{end / 1'000'000'000, end % 1'000'000'000};
  const long result = wait(&deadline);
  return nanoseconds(clock) >= end ? result : too_early;
}

/// The expression may use `soon`, which is 20 microseconds away.
#define UNTIL_SOON(clock, expression) \
  outlasting(clock, [&]([[maybe_unused]] const timespec* soon) { return (expression); })

/// Collects every mismatch, so that one run shows them all.
class Mismatches {
 public:
  template <class Rows, class Given = const Nothing>
  void check(const Rows& rows, Given& given = nothing, const char* label = "") {
    for (const auto& row : rows) {
      errno = 0;
      const long got = row.run(given);
      if (got == row.expected) continue;
      text_ += std::string("\n") + row.name + (*label == 0 ? "" : " for ") + label + ": got " +
               std::to_string(got) + ", expected " + std::to_string(row.expected);
    }
  }
  void throw_if_any() const {
    if (!text_.empty()) throw std::runtime_error("wrong return values:" + text_);
  }

 private:
  std::string text_;
};

/// Each call runs all the rows, so that even the shortest round covers them.
template <class Tables>
struct Checker {
  int inc(jostle::Thread thread) {
    // Calls of one step could not overlap on fibers, and so would give no verdict.
    static_cast<void>(count.load());
    Mismatches mismatches;
    tables.check(mismatches, thread);
    mismatches.throw_if_any();
    return count++;
  }
  Tables tables;
  std::atomic<int> count{0};
};

template <class Tables>
jostle::Scenario checking(const char* name) {
  return jostle::Counter<Checker<Tables>>(name)
      .inc([](Checker<Tables>& checker, jostle::Thread thread) { return checker.inc(thread); })
      .max_calls(16)
      .claims(jostle::linearizable);
}

}  // namespace return_values
