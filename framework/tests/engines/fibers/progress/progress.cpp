// Objects that a careless adversary would misjudge.
#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <jostle/jostle.hpp>
#include <memory>
#include <thread>

using namespace jostle;

namespace {

/// Wait-free, however long its loop is.
struct LongLoop {
  int inc() {
    for (int i = 0; i < 3000; ++i) static_cast<void>(count.load());
    return count++;
  }
  std::atomic<int> count{0};
};

/// Wait-free: after many failed tries it takes a path that cannot fail.
struct LateFallback {
  int inc() {
    for (int tries = 0; tries < 1500; ++tries) {
      int seen = count;
      if (count.compare_exchange_strong(seen, seen + 1)) return seen;
    }
    return count++;
  }
  std::atomic<int> count{0};
};

/// Wait-free: it is polite to a thread inside, but only for a while.
template <bool ByClock>
struct BoundedPatience {
  int inc() {
    const auto until = std::chrono::steady_clock::now() + std::chrono::microseconds(20);
    for (int spins = 0;
         inside > 0 && (ByClock ? std::chrono::steady_clock::now() < until : spins < 5000); ++spins)
      continue;
    ++inside;
    const int before = count++;
    --inside;
    return before;
  }
  std::atomic<int> inside{0};
  std::atomic<int> count{0};
};

/// A spin lock whose count of spins keeps its state from ever repeating.
struct BackoffLock {
  int inc() {
    for (long spins = 0; locked.exchange(true); ++spins) {
      if (spins % 64 == 63) std::this_thread::yield();
    }
    const int before = count++;
    locked = false;
    return before;
  }
  std::atomic<bool> locked{false};
  int count = 0;
};

/// Each thread waits for the other to lower its flag.
struct SpinDeadlock {
  int inc(Thread me) {
    wants.at(me.index % 2) = true;
    while (wants.at(1 - me.index % 2)) continue;
    wants.at(me.index % 2) = false;
    return count++;
  }
  std::array<std::atomic<bool>, 2> wants{};
  std::atomic<int> count{0};
};

/// Readers retry while a writer is inside, or has been.
struct SeqLock {
  void write(int value) {
    ++version;
    word = value;
    ++version;
  }
  int read() {
    for (;;) {
      const unsigned before = version;
      const int value = word;
      if (before % 2 == 0 && version == before) return value;
    }
  }
  std::atomic<unsigned> version{0};
  std::atomic<int> word{0};
};

/// Lock-free on a 16-byte CAS.
struct WideCas {
  struct alignas(16) Pair {
    long count;
    long twice;
  };
  long inc() {
    Pair seen = pair;
    while (!pair.compare_exchange_weak(seen, {seen.count + 1, seen.twice + 2})) continue;
    return seen.twice - seen.count;
  }
  std::atomic<Pair> pair{Pair{0, 0}};
};

/// An atomic of this size has a lock inside.
struct OversizedCas {
  long inc() {
    std::array<long, 3> seen = triple;
    while (!triple.compare_exchange_weak(seen, {seen[0] + 1})) continue;
    return seen[0];
  }
  std::atomic<std::array<long, 3>> triple{};
};

/// After many failed tries it goes to sleep, and nobody ever wakes it.
struct LateSleeper {
  int inc() {
    for (int tries = 0; tries < 24; ++tries) {
      int seen = count;
      if (count.compare_exchange_strong(seen, seen + 1)) return seen;
    }
    woken.wait(0);
    return count++;
  }
  std::atomic<int> count{0};
  std::atomic<int> woken{0};
};

template <class Object>
auto counter(const char* name) {
  return Counter<Object>(name).inc(&Object::inc);
}

/// Wait-free: each failed try has raised the maximum towards the offer.
struct Maximum {
  void offer(int value) {
    for (int seen = most; seen < value && !most.compare_exchange_strong(seen, value);) continue;
  }
  std::atomic<int> most{0};
};

struct MaximumModel {
  void offer(int value) { most = std::max(most, value); }
  bool operator==(const MaximumModel&) const = default;
  int most = 0;
};

const std::array<Scenario, 11> scenarios{
    counter<OversizedCas>("broken-oversized-cas").violates(obstruction_free),
    Modelled<Maximum, MaximumModel>("sound-maximum")
        .method("offer", &Maximum::offer, &MaximumModel::offer)
        .claims(wait_free),
    counter<LongLoop>("sound-long-loop").claims(wait_free),
    counter<LateFallback>("sound-late-fallback").claims(wait_free),
    counter<BoundedPatience<false>>("sound-bounded-spin").claims(wait_free),
    counter<BoundedPatience<true>>("sound-timed-spin").claims(wait_free),
    counter<BackoffLock>("broken-backoff-lock")
        .claims(deadlock_free)
        .violates(obstruction_free, starvation_free),
    counter<LateSleeper>("broken-late-sleeper").violates(deadlock_free),
    counter<SpinDeadlock>("broken-spin-deadlock").violates(deadlock_free),
    counter<WideCas>("broken-wide-cas").claims(lock_free).violates(wait_free),
    Register<SeqLock>("broken-seqlock")
        .write(&SeqLock::write)
        .read(&SeqLock::read)
        .single_writer()
        .claims(deadlock_free)
        .violates(obstruction_free, starvation_free),
};

}  // namespace
