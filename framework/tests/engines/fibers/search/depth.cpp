// Faults that lie far from an empty object.
#include <array>
#include <atomic>
#include <deque>
#include <jostle/jostle.hpp>
#include <mutex>
#include <optional>
#include <set>
#include <stdexcept>

using namespace jostle;

namespace {

/// Correct, but for the call that draws `Faulty`, which updates in two steps.
template <int Faulty>
struct LateCounter {
  int inc() {
    for (int seen = count;;) {
      if (seen == Faulty) return count = seen + 1, seen;
      if (count.compare_exchange_strong(seen, seen + 1)) return seen;
    }
  }
  std::atomic<int> count{0};
};

/// A deq lets go of the lock before it removes the last element of a block.
template <unsigned Block, bool IsBroken>
struct BlockQueue {
  void enq(int item) {
    const std::lock_guard lock(mutex);
    items.push_back(item);
  }
  std::optional<int> deq() {
    std::unique_lock lock(mutex);
    if (items.empty()) return std::nullopt;
    const int item = items.front();
    if (IsBroken && taken % Block == Block - 1) lock.unlock(), lock.lock();
    if (!items.empty()) items.pop_front();
    ++taken;
    return item;
  }
  std::mutex mutex;
  std::deque<int> items;
  unsigned taken = 0;
};

template <class Q>
auto queue(const char* name) {
  return Queue<Q>(name).enq(&Q::enq).deq(&Q::deq);
}

/// It seems empty while it grows past `Size`, and throws at what its scenario's settings rule out.
template <std::size_t Size, int MostKey = INT32_MAX, std::size_t Least = 0>
struct GrowingSet {
  bool add(int key) {
    if (key > MostKey) throw std::out_of_range("key");
    const std::lock_guard lock(mutex);
    const bool is_new = keys.insert(key).second;
    if (is_new && keys.size() == Size) is_growing = true, is_growing = false;
    return is_new;
  }
  bool contains(int key) {
    if (is_growing) return false;
    const std::lock_guard lock(mutex);
    if (keys.size() < Least) throw std::logic_error("not filled");
    return keys.contains(key);
  }
  std::mutex mutex;
  std::set<int> keys;
  std::atomic<bool> is_growing{false};
};

template <class S>
auto set(const char* name) {
  return Set<S>(name).add(&S::add).contains(&S::contains);
}

/// No plan takes its second path.
struct HalfUsed {
  int inc() {
    if (is_odd) return spare.exchange(1);
    return count++;
  }
  bool is_odd = false;
  std::atomic<int> count{0};
  std::atomic<int> spare{0};
};

const std::array<Scenario, 8> scenarios{
    Counter<LateCounter<3000>>("broken-counter-3000")
        .inc(&LateCounter<3000>::inc)
        .violates(linearizable),
    queue<BlockQueue<100, true>>("broken-block-100").violates(linearizable),
    queue<BlockQueue<65536, true>>("broken-block-65536").violates(linearizable),
    queue<BlockQueue<100, false>>("sound-blocks"),
    set<GrowingSet<500>>("broken-growth").violates(linearizable),
    set<GrowingSet<500, 300>>("sound-few-keys").keys(300),
    set<GrowingSet<0, INT32_MAX, 50>>("sound-prefilled").prefill(50),
    Counter<HalfUsed>("sound-half-used").inc(&HalfUsed::inc),
};

}  // namespace
