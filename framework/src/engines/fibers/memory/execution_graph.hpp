#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <span>
#include <vector>

#include "engines/fibers/memory/atomic.hpp"

namespace jostle {

/// One execution as the C++ standard sees it: each thread's events, the store that each load reads,
/// and the modification order of each location. consistency.cpp says which graphs are allowed.
class ExecutionGraph {
 public:
  /// Events are numbered as they are added, and so are locations.
  using Id = std::uint32_t;
  static constexpr Id none = UINT32_MAX;
  /// A clock of so many fills a cache line, and counts so many events.
  static constexpr std::size_t most_threads = 32;
  static constexpr std::size_t most_events = 4000;
  /// For each thread, how many of its events come before.
  using Clock = std::array<std::int16_t, most_threads>;

  enum class Kind : std::uint8_t {
    marker,
    /// Happens after its source, which is of another thread.
    follow,
    fence,
    read,
    write,
    update,
  };

  struct Label {
    Kind kind = Kind::marker;
    std::uint32_t thread = 0;
    std::memory_order order = std::memory_order_relaxed;
    Id location = none;
    /// What it reads or follows. A write goes just after this one in modification order.
    Id source = none;
    Word value = 0;

    bool reads() const { return kind == Kind::read || kind == Kind::update; }
    bool writes() const { return kind == Kind::write || kind == Kind::update; }
  };

  struct Event : Label {
    /// In its thread, from 1. A location's first value is written by an event 0 of no thread.
    std::int16_t number = 0;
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
  /// Memory was written behind the graph's back.
  void set_latest_value(Id location, Word value) { events_[latest_write(location)].value = value; }

  Id size() const { return size_; }
  const Event& operator[](Id event) const { return events_[event]; }
  const Location& location(Id location) const { return locations_[location]; }
  Id latest_write(Id location) const { return locations_[location].writes.back(); }
  Id last_of(std::uint32_t thread) const { return last_[thread]; }
  std::int16_t count_of(std::uint32_t thread) const {
    return last_[thread] == none ? std::int16_t{0} : events_[last_[thread]].number;
  }
  /// Whether the thread's next event depends on this one.
  bool is_cause(Id event, std::uint32_t thread) const {
    return is_within(event, last_[thread], &Event::causes);
  }
  /// Whether an update has read it, so that no write can go just after it.
  bool is_taken(Id write) const;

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

  static void join(Clock& clock, const Clock& other) {
    // With a copy, which cannot overlap `clock`, the loop is vectorized.
    const Clock copy = other;
    for (std::size_t i = 0; i < most_threads; ++i) clock[i] = std::max(clock[i], copy[i]);
  }

 private:
  class SeqCstOrder;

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
  std::array<Id, most_threads> last_{};
  enum class Visited : std::uint8_t { no, open, done };
  std::vector<Visited> visited_;
  std::vector<Id> sorted_;
};

}  // namespace jostle
