#pragma once

#include <deque>

#include "engines/fibers/memory/clock_model.hpp"

namespace jostle {

/// The C++ memory model, on the side of caution. Each location's modification order, and the order
/// of seq_cst operations, is the order of execution; real memory holds the latest store. A step
/// takes the same time however long its round is.
class CautiousModel : public ClockModel {
 public:
  using ClockModel::ClockModel;

  void begin_round(std::size_t threads, Time first_stamp) override;
  Effect perform(const Atomic& atomic) override;
  void free(const void* block, std::size_t bytes, const void* pc) override;
  void forget(const void* address, std::size_t bytes) override;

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
    /// A ring, whose clocks keep their memory. Those beyond the ones in use are kept for that.
    std::vector<Store> stores;
    std::uint32_t stores_used = 0;
    std::uint32_t newest = 0;
    /// For each thread, its stale loads in a row.
    VectorClock stale_loads;
    /// Once `words_` has it for no byte, it is in the list of the unused.
    std::uint8_t bytes_covered = 0;
    Location* next_unused = nullptr;

    Store& store(std::uint32_t age = 0) {
      return stores[newest >= age ? newest - age : newest + stores_used - age];
    }
    /// In place of the oldest, if there are enough. Its clocks are empty.
    Store& add_store(Word value);
    Store& restart_with(Word value) { return stores_used = 0, add_store(value); }
  };

  /// The locations that cover each byte of a word, or null.
  using WordLocations = std::array<Location*, 8>;

  Location& location_of(const Atomic& atomic, Word latest);
  Location& replace_locations(const Atomic& atomic, Word latest);
  void forget_locations(const void* address, std::size_t bytes);
  void uncover(Location& location);
  std::uint32_t readable_stores(Location& location);
  Effect load(Location& location, const Atomic& atomic);
  Effect write(Location& location, const Atomic& atomic);
  bool fails_spuriously();

  AddressTable<WordLocations> words_;
  /// Whether a stretch of memory has had a location. Most blocks that are freed have none.
  AddressTable<bool> stretches_;
  /// Those beyond the ones in use are kept for their memory.
  std::deque<Location> locations_;
  std::size_t locations_used_ = 0;
  Location* unused_ = nullptr;
  /// For each thread, 1 if its latest weak CAS failed for no reason.
  VectorClock just_failed_;
};

}  // namespace jostle
