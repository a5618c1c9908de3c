// The shapes that real interfaces have, on one correct queue unless the name says otherwise.
#include <algorithm>
#include <array>
#include <atomic>
#include <deque>
#include <jostle/jostle.hpp>
#include <memory>
#include <mutex>
#include <optional>
#include <stdexcept>

using namespace jostle;

namespace {

/// It can be neither copied nor moved.
template <class T>
class Locked {
 public:
  using value_type = T;
  explicit Locked(std::size_t capacity = SIZE_MAX) : capacity_(capacity) {}

  bool push(T item) {
    const std::lock_guard guard(mutex_);
    if (items_.size() == capacity_) return false;
    items_.push_back(std::move(item));
    return true;
  }

  /// The item at this place from the front, or the last.
  std::optional<T> take(std::size_t place) {
    const std::lock_guard guard(mutex_);
    if (items_.empty()) return std::nullopt;
    const auto at =
        items_.begin() + static_cast<std::ptrdiff_t>(std::min(place, items_.size() - 1));
    std::optional<T> item = std::move(*at);
    items_.erase(at);
    return item;
  }
  std::optional<T> pop() { return take(0); }

 private:
  std::size_t capacity_;
  std::mutex mutex_;
  std::deque<T> items_;
};
using Ints = Locked<int>;

struct Triple {
  std::uint32_t a, b, c;
};

/// Stores its element word by word.
struct TornBox {
  void write(Triple value) {
    words[0] = value.a;
    words[1] = value.b;
    words[2] = value.c;
  }
  Triple read() { return {words[0], words[1], words[2]}; }
  std::array<std::atomic<std::uint32_t>, 3> words{};
};

struct Session {
  Ints* queue;
  std::size_t thread;
};

std::atomic<int> attached{0};

struct DequeModel {
  void push(int item) { items.push_back(item); }
  std::optional<int> take(bool newest) {
    if (items.empty()) return std::nullopt;
    const int item = newest ? items.back() : items.front();
    newest ? items.pop_back() : items.pop_front();
    return item;
  }
  std::optional<int> pop() { return take(true); }
  std::optional<int> steal() { return take(false); }
  bool operator==(const DequeModel&) const = default;
  std::deque<int> items;
};

void require(bool holds) {
  if (!holds) throw std::logic_error("the framework broke its word");
}

template <class T>
auto queue_of(const char* name) {
  return Queue<Locked<T>>(name).enq(&Locked<T>::push).deq(&Locked<T>::pop);
}

auto ints(const char* name) { return Queue<Ints>(name).enq(&Ints::push); }

auto bulk(const char* name, bool keeps_order) {
  return queue_of<int>(name)
      .capacity(3, 64)
      .enq_bulk([](Ints& queue, std::span<int> items) {
        return std::ranges::find_if_not(items, [&](int item) { return queue.push(item); }) -
               items.begin();
      })
      .deq_bulk([keeps_order](Ints& queue, std::span<int> items) {
        std::size_t count = 0;
        for (std::optional<int> item; count < items.size() && (item = queue.pop());)
          items[count++] = *item;
        if (!keeps_order) std::ranges::reverse(items.first(count));
        return count;
      });
}

const std::array<Scenario, 15> scenarios{
    queue_of<std::unique_ptr<int>>("sound-move-only"),
    queue_of<std::string>("sound-string"),
    queue_of<Triple>("sound-struct"),
    Queue<Locked<long*>>("sound-null-pointer")
        .enq(&Locked<long*>::push)
        .deq([](Locked<long*>& queue) { return queue.pop().value_or(nullptr); }),
    ints("sound-pointer-to-element").deq([](Ints& queue) {
      const std::optional<int> item = queue.pop();
      return item ? std::make_shared<int>(*item) : nullptr;
    }),
    Queue<Ints>("sound-exceptions")
        .capacity(2)
        .enq([](Ints& queue, int& item) {
          if (!queue.push(item)) throw std::length_error("full");
        })
        .deq([](Ints& queue) { return queue.pop().value(); })
        .refuses_by_throwing<std::length_error, std::bad_optional_access>(),
    Queue<Ints>("sound-tokens")
        .each_thread([] { ++attached; }, [] { --attached; })
        .tokens([](Ints& queue, Thread me) {
          return Session{&queue, me.index};
        })
        .enq([](Ints& queue, Thread me, int item) {
          require(attached > 0 && me.token<Session>().queue == &queue &&
                  me.token<Session>().thread == me.index);
          queue.push(item);
        })
        .deq(&Ints::pop),
    Modelled<Ints, DequeModel>("sound-owner-and-thieves")
        .method(
            "push",
            [](Ints& deque, Thread me, int item) { require(me.index == 0 && deque.push(item)); },
            &DequeModel::push)
        .called_by(Role::first_thread)
        .method(
            "pop",
            [](Ints& deque, Thread me) { return require(me.index == 0), deque.take(SIZE_MAX); },
            &DequeModel::pop)
        .called_by(Role::first_thread)
        .method(
            "steal", [](Ints& deque, Thread me) { return require(me.index != 0), deque.pop(); },
            &DequeModel::steal)
        .called_by(Role::all_but_first)
        .drained_by("steal"),
    bulk("sound-bulk", true),
    bulk("broken-bulk", false).violates(linearizable),
    Register<TornBox, Triple>("broken-torn")
        .write(&TornBox::write)
        .read(&TornBox::read)
        .single_writer()
        .violates(linearizable),
    ints("sound-k-fifo").deq([](Ints& queue) { return queue.take(2); }).promises("3-fifo"),
    ints("broken-k-fifo")
        .deq([](Ints& queue) { return queue.take(2); })
        .promises("2-fifo")
        .violates(keeps_promise),
    ints("sound-bag").deq([](Ints& queue) { return queue.take(SIZE_MAX); }).promises("bag"),
    ints("sound-approximate-capacity")
        .deq(&Ints::pop)
        .capacity(2, 4)
        .create([](const Round& round) { return Ints(round.capacity + 1); })
        .promises("queue+capacity~1"),
};

}  // namespace
