#pragma once

#include <map>
#include <vector>

#include "engines/fibers/memory/atomic.hpp"
#include "support/shared_memory.hpp"

namespace jostle {

class Steps;

struct MemoryOrders {
  std::memory_order order;
  /// Only a CAS has one.
  std::memory_order on_failure = std::memory_order_relaxed;

  bool operator==(const MemoryOrders&) const = default;
};

/// Lists the atomic operations that the subject runs, in this process and its children, and gives
/// each the memory orders that are set for it in place of those that it was written with.
class OrderTable {
 public:
  /// Stands for a place in the machine code and the orders that are written there.
  using Key = std::uint32_t;
  using Changes = std::map<Key, MemoryOrders>;

  /// Bits for each operation.
  enum Seen : std::uint8_t {
    beside_others = 1,
    /// In a call before or after those that run side by side.
    in_lone_call = 2,
    /// It read another thread's store, and nothing kept a later store behind it.
    unordered_read = 4,
    unordered_write = 8,
    /// It wrote, without seq_cst, what another thread loads with it.
    mixed_write = 16,
  };
  struct Operation {
    Key key;
    AtomicKind kind;
    std::uint8_t seen;

    std::uintptr_t return_address() const;
    MemoryOrders written() const;
  };

  // For the processes that are started from now on. The last three bits of Seen are the risks.
  void set(Changes changes);
  void watch_risks(bool watches) { watches_risks_ = watches; }
  const Changes& changes() const { return changes_; }
  std::vector<Operation> operations() const;
  void forget(std::uint8_t seen);

  /// For the running fiber.
  void change(Atomic& atomic, Steps& steps);

 private:
  struct Slot {
    std::atomic<Key> key{0};
    std::atomic<AtomicKind> kind{AtomicKind::load};
    std::atomic<std::uint8_t> seen{0};
    bool is_changed = false;
    MemoryOrders given{};

    void note(Seen what);
  };
  struct Read {
    Slot* slot;
    const volatile void* address;
  };
  /// A bit for each thread.
  struct Users {
    std::uint64_t writers = 0;
    std::uint64_t seq_cst_readers = 0;
  };

  /// Null if the table is full.
  Slot* slot_of(Key key);
  void note_risks(Slot& slot, const Atomic& atomic, Steps& steps);

  /// More than any subject has atomic operations.
  Shared<Slot> slots_{1 << 14};
  Changes changes_;
  bool watches_risks_ = false;
  /// Of the round: by thread, the reads that no fence has followed; by address, who used it.
  std::uint32_t round_ = 0;
  std::vector<std::vector<Read>> open_reads_;
  std::map<const volatile void*, Users> users_;
};

}  // namespace jostle
