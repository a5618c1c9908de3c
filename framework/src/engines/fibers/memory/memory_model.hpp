#pragma once

#include <atomic>
#include <cstdint>
#include <deque>
#include <vector>

#include "engines/fibers/memory/race_detector.hpp"
#include "engines/fibers/scheduling/scheduler.hpp"

namespace jostle {

/// The C++ memory model, on the side of caution. Each location's modification order, and the order
/// of seq_cst operations, is the order of execution; real memory holds the latest store.
class MemoryModel {
 public:
  struct Loaded {
    Word value;
    bool stale;
    std::uint32_t latest_writer;
  };

  explicit MemoryModel(Scheduler& scheduler) : scheduler_(scheduler) {}

  void reset(std::size_t threads, EventNumber events_before);
  /// `step` is the place in the trace of the accesses that follow.
  void at_step(std::uint32_t step) { step_ = step; }

  /// `latest` is what memory holds.
  Loaded load(const Atomic& atomic, Word latest, bool may_be_stale);
  void store(const Atomic& atomic, Word latest, Word value);
  void update(const Atomic& atomic, Word latest, Word value);
  /// For accesses whose sources an execution graph gives, and whose stores it numbers.
  void load_given(const Atomic& atomic, std::uint32_t store);
  void store_given(const Atomic& atomic, std::uint32_t store, std::optional<std::uint32_t> updated);
  bool fails_spuriously();
  void fence(std::memory_order order);
  void intends_plain(const void* address, std::size_t size, bool writes);
  void plain(const void* address, std::size_t size, bool writes, const void* pc) {
    const Access plain = access(writes, false, pc);
    detector_.accessed(reinterpret_cast<std::uintptr_t>(address), size, plain, clock());
  }
  /// The memory starts a new life. This allocates nothing, since any call of `free` leads here.
  void forget(const void* address, std::size_t bytes);
  void freed(const void* block, std::size_t bytes, const void* pc);

  /// For locks, semaphores and the like.
  void acquire(const void* object);
  void release(const void* object);
  /// All that any thread has done happens before all that follows.
  void barrier() { order_threads(threads_used_); }
  /// The same among the first so many threads.
  void order_threads(std::size_t count);
  /// All that the running thread has done happens before the child's first step.
  void start_thread(std::uint32_t child);

  /// Numbers an event of the running thread.
  EventNumber tick() {
    view().clock.set(scheduler_.current(), ++events_);
    return events_;
  }
  const VectorClock& clock() const { return threads_[scheduler_.current()].clock; }
  const std::vector<Race>& races() const { return detector_.races(); }

 private:
  struct Store {
    Word value;
    std::uint32_t writer;
    EventNumber event;
    /// What an acquire load of it gains.
    VectorClock released;
    /// For each thread, the event at which it wrote or first read it; 0 if it has not.
    VectorClock seen;
  };
  struct Location {
    std::uintptr_t address = 0;
    std::uint8_t size = 0;
    /// Atomics of other sizes or addresses overlap it. C++ gives that no meaning, and processors
    /// keep such a word coherent, so its loads are never stale and its releases add up.
    bool is_mixed = false;
    std::vector<Store> stores;
    /// For each thread, its stale loads in a row.
    VectorClock stale_loads;
  };
  struct View {
    VectorClock clock;
    /// As of its latest release fence.
    VectorClock fenced;
    /// What its next acquire fence gains.
    VectorClock acquirable;
    bool just_failed = false;
  };
  /// The locations that cover each byte of a word, or null.
  using WordLocations = std::array<Location*, 8>;

  std::span<View> views() { return std::span(threads_).first(threads_used_); }
  void provide(std::size_t threads);
  View& view() { return threads_[scheduler_.current()]; }
  Location& location_of(const Atomic& atomic, Word latest);
  Location& replace_locations(const Atomic& atomic, Word latest);
  VectorClock all_clocks();
  std::uint32_t readable_stores(const Location& location) const;
  void read(Store& store, std::memory_order order, EventNumber event);
  void write(Location& location, const Atomic& atomic, Word value, VectorClock released);
  Access access(bool writes, bool atomic, const void* pc) {
    return {scheduler_.current(),
            tick(),
            writes,
            atomic,
            false,
            step_,
            reinterpret_cast<std::uintptr_t>(pc)};
  }
  VectorClock& given(std::uint32_t store);
  VectorClock& clock_of(const void* object);

  Scheduler& scheduler_;
  /// Here and below, those beyond the ones in use are kept for their memory.
  std::vector<View> threads_;
  std::size_t threads_used_ = 0;
  AddressTable<WordLocations> words_;
  std::deque<Location> locations_;
  std::size_t locations_used_ = 0;
  /// Indices into `object_clocks_`, plus one.
  AddressTable<std::uint32_t> objects_;
  std::vector<VectorClock> object_clocks_;
  std::uint32_t object_clocks_used_ = 0;
  /// What an acquire load of each given store gains.
  std::vector<VectorClock> given_;
  std::uint32_t given_used_ = 0;
  RaceDetector detector_;
  EventNumber events_ = 0;
  std::uint32_t step_ = 0;
};

}  // namespace jostle
