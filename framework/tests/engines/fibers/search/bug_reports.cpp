// Kinds of fault from public bug reports, each in a small object beside its mended twin.
#include <array>
#include <atomic>
#include <jostle/jostle.hpp>
#include <mutex>
#include <optional>
#include <vector>

using namespace jostle;

namespace {

/// A ring with a sequence number in each slot. A stalled dequeue keeps its slot, so the broken ring
/// reports full to a thread that has itself just dequeued.
template <bool Mended>
class SequenceRing {
 public:
  explicit SequenceRing(std::size_t capacity) : slots_(capacity) {
    for (std::size_t i = 0; i < capacity; ++i) slots_[i].turn = i;
  }

  bool enq(int item) {
    for (;;) {
      std::size_t tail = tail_;
      Slot& slot = slots_[tail % slots_.size()];
      const std::size_t turn = slot.turn;
      if (turn < tail && (!Mended || head_ + slots_.size() == tail)) return false;
      if (turn != tail || !tail_.compare_exchange_strong(tail, tail + 1)) continue;
      slot.item = item;
      slot.turn = tail + 1;
      return true;
    }
  }

  std::optional<int> deq() {
    for (;;) {
      std::size_t head = head_;
      Slot& slot = slots_[head % slots_.size()];
      const std::size_t turn = slot.turn;
      if (turn <= head && tail_ == head) return std::nullopt;
      if (turn != head + 1 || !head_.compare_exchange_strong(head, head + 1)) continue;
      const int item = slot.item;
      slot.turn = head + slots_.size();
      return item;
    }
  }

 private:
  struct Slot {
    std::atomic<std::size_t> turn;
    int item = 0;
  };
  std::vector<Slot> slots_;
  std::atomic<std::size_t> head_{0};
  std::atomic<std::size_t> tail_{0};
};

/// Michael and Scott's queue with tagged indices and a free list. The broken one resets the tag of
/// a recycled node's link, so a stalled enqueue can link onto a node that is not in the queue.
template <bool Mended>
class TaggedQueue {
 public:
  explicit TaggedQueue(std::size_t nodes) : nodes_(nodes + 2) {}

  void enq(int item) {
    const std::uint32_t fresh = allocate();
    Node& node = nodes_[fresh];
    node.item = item;
    node.next = Link{0, Mended ? node.next.load().tag : 0};
    for (;;) {
      Link tail = tail_;
      Link next = nodes_[tail.node].next;
      if (tail != tail_.load()) continue;
      if (next.node != 0) {
        tail_.compare_exchange_strong(tail, {next.node, tail.tag + 1});
      } else if (nodes_[tail.node].next.compare_exchange_strong(next, {fresh, next.tag + 1})) {
        tail_.compare_exchange_strong(tail, {fresh, tail.tag + 1});
        return;
      }
    }
  }

  std::optional<int> deq() {
    for (;;) {
      Link head = head_;
      Link tail = tail_;
      const Link next = nodes_[head.node].next;
      if (head != head_.load()) continue;
      if (head.node == tail.node) {
        if (next.node == 0) return std::nullopt;
        tail_.compare_exchange_strong(tail, {next.node, tail.tag + 1});
        continue;
      }
      const int item = nodes_[next.node].item;
      if (!head_.compare_exchange_strong(head, {next.node, head.tag + 1})) continue;
      const std::lock_guard guard(free_lock_);
      free_.push_back(head.node);
      return item;
    }
  }

 private:
  struct alignas(8) Link {
    std::uint32_t node;
    std::uint32_t tag;
    bool operator==(const Link&) const = default;
  };
  struct Node {
    std::atomic<int> item;
    std::atomic<Link> next;
  };

  std::uint32_t allocate() {
    const std::lock_guard guard(free_lock_);
    if (free_.empty()) return ++used_;
    const std::uint32_t node = free_.back();
    free_.pop_back();
    return node;
  }

  std::vector<Node> nodes_;
  std::mutex free_lock_;
  std::vector<std::uint32_t> free_;
  std::uint32_t used_ = 1;
  std::atomic<Link> head_{Link{1, 0}};
  std::atomic<Link> tail_{Link{1, 0}};
};

/// An open-addressing set that doubles under a lock, with lookups that take none. The broken one
/// publishes the new table before it has filled it.
template <bool Mended>
class GrowingSet {
 public:
  bool add(int key) {
    const std::lock_guard guard(writer_);
    if (contains(key)) return false;
    if (2 * ++size_ > table_.load()->size()) grow();
    slot_of(*table_.load(), key) = key;
    return true;
  }

  bool contains(int key) { return slot_of(*table_.load(), key) == key; }

 private:
  using Table = std::vector<std::atomic<int>>;

  static std::atomic<int>& slot_of(Table& table, int key) {
    for (auto at = static_cast<std::size_t>(key);; ++at) {
      const int found = table[at % table.size()];
      if (found == 0 || found == key) return table[at % table.size()];
    }
  }

  void grow() {
    Table& old = *table_.load();
    Table& larger = tables_.at(++generation_) = Table(2 * old.size());
    if (!Mended) table_ = &larger;
    for (const int key : old) {
      if (key != 0) slot_of(larger, key) = key;
    }
    table_ = &larger;
  }

  std::mutex writer_;
  std::array<Table, 16> tables_{Table(4)};
  std::size_t generation_ = 0;
  std::size_t size_ = 0;
  std::atomic<Table*> table_{tables_.data()};
};

/// A slot for each key. The broken remove reads the value and then clears it.
template <bool Mended>
class DirectMap {
 public:
  void put(int key, int value) { slot(key) = value; }
  std::optional<int> get(int key) { return present(slot(key)); }

  std::optional<int> remove(int key) {
    if (Mended) return present(slot(key).exchange(0));
    int value = slot(key);
    const int seen = value;
    if (value != 0 && !slot(key).compare_exchange_strong(value, 0) && value != 0)
      return remove(key);
    return present(seen);
  }

 private:
  static std::optional<int> present(int value) {
    return value == 0 ? std::nullopt : std::optional(value);
  }
  std::atomic<int>& slot(int key) { return slots_.at(static_cast<std::size_t>(key)); }

  std::array<std::atomic<int>, 2049> slots_{};
};

template <class Ring>
auto ring(const char* name) {
  return Queue<Ring>(name).capacity(2, 4).enq(&Ring::enq).deq(&Ring::deq);
}

template <class Linked>
auto linked(const char* name) {
  return Queue<Linked>(name)
      .create([](const Round& round) { return Linked(round.calls); })
      .enq(&Linked::enq)
      .deq(&Linked::deq);
}

template <class Growing>
auto set(const char* name) {
  return Set<Growing>(name).add(&Growing::add).contains(&Growing::contains);
}

template <class Direct>
auto map(const char* name) {
  return Map<Direct>(name).put(&Direct::put).get(&Direct::get).remove(&Direct::remove);
}

const std::array<Scenario, 8> scenarios{
    ring<SequenceRing<false>>("broken-ring-full").violates(linearizable),
    ring<SequenceRing<true>>("sound-ring-full"),
    linked<TaggedQueue<false>>("broken-tag-reset")
        .violates(linearizable)
        .known_to_violate(deadlock_free),
    linked<TaggedQueue<true>>("sound-tag-reset"),
    set<GrowingSet<false>>("broken-resize").violates(linearizable),
    set<GrowingSet<true>>("sound-resize"),
    map<DirectMap<false>>("broken-double-remove").violates(linearizable),
    map<DirectMap<true>>("sound-double-remove"),
};

}  // namespace
