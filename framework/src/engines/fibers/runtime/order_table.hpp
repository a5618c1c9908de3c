#pragma once

#include <map>
#include <vector>

#include "intercept/order_hook.hpp"
#include "support/shared_memory.hpp"

namespace jostle {

/// While this lives it is the order hook. It lists the atomic operations that the subject runs, in
/// this process and its children, and gives each the orders that are set for it.
class OrderTable final : public OrderHook {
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

  /// The threads of a program are started by itself, so it has no lone calls.
  explicit OrderTable(bool is_of_program);
  OrderTable(const OrderTable&) = delete;
  OrderTable& operator=(const OrderTable&) = delete;
  ~OrderTable() { order_hook = nullptr; }

  /// Those of the table that lives; none if there is none.
  static const Changes& current_changes();
  /// For the processes that are started from now on. The last three bits of Seen are the risks.
  void set(Changes changes, bool watches_risks = false);
  std::vector<Operation> operations() const;
  void forget(std::uint8_t seen);

  MemoryOrders change(AtomicKind kind, const volatile void* address, const void* pc,
                      MemoryOrders written) override;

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
  void watch_risks(Slot& slot, const volatile void* address, MemoryOrders orders);

  bool is_of_program_;
  Shared<Slot> slots_{1 << 14};
  Changes changes_;
  bool watches_risks_ = false;
  /// Of the round: by thread, the reads that no fence has followed; by address, who used it.
  std::uint32_t round_ = 0;
  std::vector<std::vector<Read>> open_reads_;
  std::map<const volatile void*, Users> users_;
};

}  // namespace jostle
