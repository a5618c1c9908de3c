#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <span>
#include <vector>

#include <cstring>
#include "engines/fibers/memory/atomic.hpp"

namespace jostle {

/// One execution as the C++ standard sees it: each thread's events, the store that each load reads,
/// and the modification order of each location. consistency.cpp says which graphs are allowed.
class ExecutionGraph {
 public:
  /// Events are numbered as they are added, and so are locations.
  using Id = std::uint32_t;
  static constexpr Id none = UINT32_MAX;
  static constexpr std::size_t most_threads = 32;
  /// For each thread, how many of its events come before. Only `threads` of them are in use.
  using Clock = std::array<std::int32_t, most_threads>;

  enum class Kind : std::uint8_t {
    marker,
    /// Where its thread starts another, or ends. Unlike a marker, it takes part in the seq_cst
    /// order.
    boundary,
    /// Happens after its source, which is of another thread.
    follow,
    fence,
    read,
    write,
    update,
  };

  /// Whether an access counts as a load, and as a store, for what it orders. On a serial location
  /// it need not be both, and a step that finds a lock taken is neither.
  enum Sides : std::uint8_t { neither = 0, as_load = 1, as_store = 2, both = 3 };

  struct Label {
    Kind kind = Kind::marker;
    std::uint32_t thread = 0;
    std::memory_order order = std::memory_order_relaxed;
    Id location = none;
    /// What it reads or follows. A write goes just after this one in modification order.
    Id source = none;
    Word value = 0;
    Sides sides = both;

    bool reads() const { return kind == Kind::read || kind == Kind::update; }
    bool writes() const { return kind == Kind::write || kind == Kind::update; }
    bool loads() const { return reads() && (sides & as_load) != 0; }
    bool stores() const { return writes() && (sides & as_store) != 0; }
  };

  struct Event : Label {
    /// In its thread, from 1. A location's first value is written by an event 0 of no thread.
    std::int32_t number = 0;
    Id previous = none;
    Id latest_release_fence = none;
    /// In modification order.
    std::uint32_t position = 0;
    /// The list of the reads of a write.
    Id first_reader = none;
    Id next_reader = none;
    /// By program order and reads-from.
    Clock causes;
    /// By happens-before.
    Clock before;
    /// What an acquire of it gains.
    Clock released;
  };

  struct Location {
    std::uintptr_t address = 0;
    std::size_t size = 0;
    /// A lock, or a word with atomics of two sizes. Each access is an update of the latest one.
    bool is_serial = false;
    /// In modification order.
    std::vector<Id> writes;
    std::vector<Id> events;
  };

  enum class Serial : bool { no, yes };

  void clear();
  Id add_location(std::uintptr_t address, std::size_t size, Serial serial, Word value);
  Id add(const Label& label);
  void remove_last();
  /// The thread's last event, a step on a lock, turns out to acquire it or to release it.
  void add_side(std::uint32_t thread, Sides side);
  /// An acquire of the location's first value gains what one of that write does.
  void inherit_releases(Id location, Id write) {
    join(events_[locations_[location].writes[0]].released, events_[write].released);
  }
  /// What the thread does next depends on the event, which orders nothing else.
  void add_cause(std::uint32_t thread, Id event) {
    join(events_[last_[thread]].causes, events_[event].causes);
  }
  /// Memory was written behind the graph's back.
  void set_latest_value(Id location, Word value) { events_[latest_write(location)].value = value; }

  Id size() const { return size_; }
  const Event& operator[](Id event) const { return events_[event]; }
  const Location& location(Id location) const { return locations_[location]; }
  Id latest_write(Id location) const { return locations_[location].writes.back(); }
  Id last_of(std::uint32_t thread) const { return last_[thread]; }
  std::int32_t count_of(std::uint32_t thread) const {
    return last_[thread] == none ? 0 : events_[last_[thread]].number;
  }
  /// Whether the thread's next event depends on this one.
  bool is_cause(Id event, std::uint32_t thread) const {
    return is_within(event, last_[thread], &Event::causes);
  }
  /// Whether an update has read it, so that no write can go just after it.
  bool is_taken(Id write) const;

  /// How many of the thread's events happen before this one.
  std::int32_t known_at(Id event, std::size_t thread) const {
    return thread < threads_ ? events_[event].before[thread] : 0;
  }
  /// The first place in modification order that coherence leaves to the thread's next access.
  std::uint32_t oldest_visible(Id location, std::uint32_t thread) const;
  // For a coherent last event, in a graph that was allowed without it: by RC11, and by sequential
  // consistency.
  bool allows_last();
  bool is_last_sequential();
  /// An interleaving that gives this graph, with each goal as early as the goals before it let it
  /// be. False if there is none: the graph is not sequentially consistent.
  bool interleave(std::span<const Id> goals, std::vector<Id>& order);

  /// Gives `visit` the events that come just before this one in every interleaving.
  template <class Visit>
  void for_each_predecessor(Id id, const Visit& visit) const {
    const Event& event = events_[id];
    if (event.previous != none) visit(event.previous);
    if (event.kind == Kind::read || event.kind == Kind::follow) visit(event.source);
    if (!event.writes() || event.position == 0) return;
    const Id overwritten = locations_[event.location].writes[event.position - 1];
    visit(overwritten);
    for (Id read = events_[overwritten].first_reader; read != none;
         read = events_[read].next_reader)
      visit(read);
  }

  void join(Clock& clock, const Clock& other) const {
    for (std::size_t i = 0; i < threads_; i += lanes) {
      const Lanes own = lanes_of(clock, i);
      const Lanes more = lanes_of(other, i);
      put_lanes(clock, i, own > more ? own : more);
    }
  }

 private:
  class SeqCstOrder;

  static constexpr std::size_t lanes = 4;
  using Lanes [[gnu::vector_size(lanes * sizeof(std::int32_t))]] = std::int32_t;

  static Lanes lanes_of(const Clock& clock, std::size_t first) {
    Lanes some;
    return std::memcpy(&some, &clock[first], sizeof some), some;
  }
  static void put_lanes(Clock& clock, std::size_t first, Lanes some) {
    std::memcpy(&clock[first], &some, sizeof some);
  }
  /// With null, it empties the clock.
  void assign(Clock& clock, const Clock* other) const {
    put_lanes(clock, 0, other == nullptr ? Lanes{} : lanes_of(*other, 0));
    for (std::size_t i = lanes; i < threads_; i += lanes) {
      put_lanes(clock, i, other == nullptr ? Lanes{} : lanes_of(*other, i));
      // Or the compiler would call memcpy.
      asm volatile("");
    }
  }
  void widen_clocks(std::uint32_t thread);

  bool is_within(Id event, Id last, Clock Event::*clock) const {
    const Event& earlier = events_[event];
    return earlier.number == 0 ||
           (last != none && (events_[last].*clock)[earlier.thread] >= earlier.number);
  }
  Event& append(const Label& label);
  void synchronize(Event& event, Id id) const;
  void renumber_from(Location& location, std::uint32_t position);
  /// Twice its place in modification order, and one more for a read.
  std::uint32_t rank_of(const Event& event) const {
    return event.writes() ? 2 * event.position : 2 * events_[event.source].position + 1;
  }
  bool sort_up_to(Id goal, std::vector<Id>& order);

  /// Those beyond `size_` and `locations_used_` are kept for their memory.
  std::vector<Event> events_;
  Id size_ = 0;
  std::vector<Location> locations_;
  Id locations_used_ = 0;
  /// A multiple of `lanes`.
  std::size_t threads_ = lanes;
  std::uint32_t seq_cst_events_ = 0;
  std::array<Id, most_threads> last_{};
  enum class Visited : std::uint8_t { no, open, done };
  std::vector<Visited> visited_;
  std::vector<Id> sorted_;
  std::vector<Id> to_sort_;
};

}  // namespace jostle
