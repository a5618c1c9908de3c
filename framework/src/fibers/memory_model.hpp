#pragma once

#include <atomic>
#include <cstdint>
#include <map>
#include <vector>

#include "fibers/race_detector.hpp"
#include "fibers/scheduler.hpp"

namespace jostle {

__extension__ using Word = unsigned __int128;

/// An atomic access, as a hook gets it.
struct Atomic {
  const volatile void* address;
  std::uint8_t size;
  std::memory_order order;
  const void* pc;
};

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

  void reset(std::size_t threads);
  /// `step` is the place in the trace of the accesses that follow.
  void at_step(std::uint32_t step) { step_ = step; }

  /// `latest` is what memory holds.
  Loaded load(const Atomic& atomic, Word latest, bool may_be_stale);
  void store(const Atomic& atomic, Word latest, Word value);
  void update(const Atomic& atomic, Word latest, Word value);
  bool fails_spuriously();
  void fence(std::memory_order order);
  void plain(const void* address, std::size_t size, bool writes, const void* pc);
  void allocated(const void* block, std::size_t bytes);
  void freed(const void* block, const void* pc);

  /// For locks, semaphores and the like.
  void acquire(const void* object);
  void release(const void* object);
  /// All that any thread has done happens before all that follows.
  void barrier();

  /// Numbers an event of the running thread.
  EventNumber tick();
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
    std::uint8_t size = 0;
    std::vector<Store> stores;
    /// For each thread, its stale loads in a row.
    std::vector<std::uint8_t> stale_loads;
  };
  struct View {
    VectorClock clock;
    /// As of its latest release fence.
    VectorClock fenced;
    /// What its next acquire fence gains.
    VectorClock acquirable;
    bool just_failed = false;
  };

  View& view() { return threads_[scheduler_.current()]; }
  Location& location_of(const Atomic& atomic, Word latest);
  std::uint32_t readable_stores(const Location& location) const;
  void read(Store& store, std::memory_order order, EventNumber event);
  void write(Location& location, const Atomic& atomic, Word value, VectorClock released);
  Access access(bool writes, bool atomic, const void* pc);

  Scheduler& scheduler_;
  std::vector<View> threads_;
  std::map<std::uintptr_t, Location> locations_;
  std::map<const void*, VectorClock> objects_;
  RaceDetector detector_;
  EventNumber events_ = 0;
  std::uint32_t step_ = 0;
};

}  // namespace jostle
