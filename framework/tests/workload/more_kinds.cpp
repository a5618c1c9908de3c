// Work-stealing deques, pools, channels, maps of two types, timed calls and models with a choice.
#include <array>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <deque>
#include <jostle/channel.hpp>
#include <jostle/jostle.hpp>
#include <jostle/pool.hpp>
#include <jostle/work_stealing_deque.hpp>
#include <map>
#include <mutex>
#include <optional>
#include <string>

using namespace jostle;

namespace {

enum class Fault : std::uint8_t { none, first, second };

/// The first fault steals from the wrong end, and the second never steals.
template <Fault F>
struct TaskDeque {
  void push(int item) {
    const std::lock_guard lock(mutex);
    items.push_back(item);
  }
  std::optional<int> pop() {
    const std::lock_guard lock(mutex);
    return take(true);
  }
  std::optional<int> steal() {
    const std::unique_lock lock(mutex, std::try_to_lock);
    return lock && F != Fault::second ? take(F == Fault::first) : std::nullopt;
  }
  std::optional<int> take(bool newest) {
    if (items.empty()) return std::nullopt;
    const int item = newest ? items.back() : items.front();
    newest ? items.pop_back() : items.pop_front();
    return item;
  }
  std::mutex mutex;
  std::deque<int> items;
};

template <Fault F>
auto task_deque(const char* name) {
  using D = TaskDeque<F>;
  return WorkStealingDeque<D>(name).push(&D::push).pop(&D::pop).steal(&D::steal);
}

template <bool IsAtomic>
struct Slots {
  int get() {
    for (std::size_t i = 0; i < taken.size(); ++i) {
      if (IsAtomic ? !taken[i].exchange(true) : !taken[i] && (taken[i] = true))
        return static_cast<int>(i);
    }
    return -1;
  }
  void put(int slot) { taken[static_cast<std::size_t>(slot)] = false; }
  std::array<std::atomic<bool>, 3> taken{};
};

/// The first fault wakes only one when it closes, and the second drops what is left in it.
template <Fault F>
struct Pipe {
  bool send(int item) {
    const std::lock_guard lock(mutex);
    if (!is_closed) items.push_back(item);
    changed.notify_one();
    return !is_closed;
  }
  std::optional<int> receive() {
    std::unique_lock lock(mutex);
    changed.wait(lock, [&] { return is_closed || !items.empty(); });
    return F == Fault::second && is_closed ? std::nullopt : take();
  }
  std::optional<int> receive_for(std::chrono::nanoseconds timeout) {
    std::unique_lock lock(mutex);
    const bool came = changed.wait_for(lock, timeout) == std::cv_status::no_timeout;
    return came || F == Fault::none ? take() : std::nullopt;
  }
  void close() {
    const std::lock_guard lock(mutex);
    is_closed = true;
    F == Fault::first ? void() : changed.notify_all();
  }
  std::optional<int> take() {
    if (items.empty()) return std::nullopt;
    const int item = items.front();
    items.pop_front();
    return item;
  }
  std::mutex mutex;
  std::condition_variable changed;
  std::deque<int> items;
  bool is_closed = false;
};

template <Fault F>
auto channel(const char* name) {
  return Channel<Pipe<F>>(name)
      .send(&Pipe<F>::send)
      .receive(&Pipe<F>::receive)
      .close(&Pipe<F>::close);
}

template <Fault F>
auto timed(const char* name) {
  return Queue<Pipe<F>>(name).enq(&Pipe<F>::send).deq_for(&Pipe<F>::receive_for);
}

template <bool IsAtomic>
struct Names {
  using key_type = std::string;
  using mapped_type = long;
  std::optional<long> get(const std::string& key) {
    const std::lock_guard lock(mutex);
    return cells.contains(key) ? std::optional(cells[key]) : std::nullopt;
  }
  std::optional<long> put(const std::string& key, long value) {
    std::unique_lock lock(mutex, std::defer_lock);
    if (IsAtomic) lock.lock();
    const std::optional<long> old = get(key);
    const std::lock_guard again(mutex);
    cells[key] = value;
    return old;
  }
  std::recursive_mutex mutex;
  std::map<std::string, long> cells;
};

template <class M>
auto names(const char* name) {
  return Map<M>(name).put(&M::put).get(&M::get);
}

/// It may decline to count.
struct Reluctant {
  int inc() { return ++calls % 3 == 0 ? -1 : count++; }
  std::atomic<int> calls{0};
  std::atomic<int> count{0};
};

struct Counting {
  int inc() { return count++; }
  int decline() const { return refusal; }
  bool operator==(const Counting&) const = default;
  int count = 0;
  int refusal = -1;
};

auto reluctant(const char* name) {
  return Modelled<Reluctant, Counting>(name).method("inc", &Reluctant::inc, &Counting::inc);
}

const std::array<Scenario, 14> scenarios{
    task_deque<Fault::none>("sound-deque"),
    task_deque<Fault::first>("broken-deque-end").violates(linearizable),
    task_deque<Fault::second>("broken-deque-gives-up-alone").violates(linearizable),
    Pool<Slots<true>>("sound-pool").slots(&Slots<true>::get, &Slots<true>::put),
    Pool<Slots<false>>("broken-pool")
        .slots(&Slots<false>::get, &Slots<false>::put)
        .violates(linearizable),
    channel<Fault::none>("sound-channel"),
    channel<Fault::first>("broken-channel-wakes-nobody").violates(deadlock_free),
    channel<Fault::second>("broken-channel-drops").violates(linearizable),
    timed<Fault::none>("sound-timed-deq"),
    timed<Fault::first>("broken-timed-deq").violates(linearizable),
    names<Names<true>>("sound-map-of-two-types"),
    names<Names<false>>("broken-map-old-value").violates(linearizable),
    reluctant("sound-model-with-a-choice").or_else(&Counting::decline),
    reluctant("broken-model-without-it").violates(linearizable),
};

}  // namespace
