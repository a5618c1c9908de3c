// Subjects that crash, throw, hang or hide, for the tests in tests/cli.
#include <unistd.h>

#include <sys/file.h>
#include <array>
#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <jostle/jostle.hpp>
#include <stdexcept>

using namespace jostle;

namespace {

/// A correct counter that does something else in the call which draws 3.
struct Moody {
  std::atomic<int> count{0};
};

template <class Mischief>
auto counter(const char* name, Mischief mischief) {
  return Counter<Moody>(name).inc([mischief](Moody& moody) {
    const int before = moody.count++;
    if (before == 3) mischief();
    return before;
  });
}

volatile bool always = true;
int* volatile nowhere = nullptr;

int recurse(int depth) {
  std::array<volatile char, 512> frame{};
  frame[0] = static_cast<char>(depth);
  return always ? recurse(depth + 1) + frame[0] : 0;
}

/// Its only synchronization is inline assembly.
struct Hidden {
  int inc() {
    int before = 1;
#if defined(__x86_64__)
    asm volatile("lock xaddl %0, %1" : "+r"(before), "+m"(count) : : "memory");
#else
    before = [this]() __attribute__((no_sanitize("thread"))) {
      return __sync_fetch_and_add(&count, 1);
    }
    ();
#endif
    return before;
  }
  int count = 0;
};

const std::array<Scenario, 15> scenarios{
    Litmus("litmus-spin").thread([](Memory& m) { m.store('x', 1); }).thread([](Memory& /*m*/) {
      while (always) continue;
    }),
    counter("segfault", [] { *nowhere = 1; }),
    counter("abort", [] { std::abort(); }),
    counter("exit", [] { std::exit(0); }),
    counter("throw", [] { throw std::runtime_error("boom"); }),
    counter("overflow", [] { recurse(0); }),
    counter("spin",
            [] {
              while (always) continue;
            }),
    counter("blind-spin",
            [] {
              for (;;) asm volatile("");
            }),
    counter("system-call", [] { flock(-1, LOCK_SH); }),
    counter("misplaced-keys", [] {}).keys(4),
    counter("chatty",
            [] {
              static std::atomic<bool> said{false};
              if (!said.exchange(true)) std::puts("not JSON"), std::fflush(stdout);
            }),
    counter("</script><b>, \"x\" & =1", [] {}).violates(linearizable),
    Counter<Hidden>("hidden").inc(&Hidden::inc).claims(wait_free),
    Counter<Moody>("slow").inc([](Moody& moody) { return usleep(1000), moody.count++; }),
    Counter<Moody>("no-methods"),
};

}  // namespace
