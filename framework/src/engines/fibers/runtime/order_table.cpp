#include "engines/fibers/runtime/order_table.hpp"

#include "engines/fibers/memory/orders.hpp"
#include "engines/fibers/runtime/simulator.hpp"

namespace jostle {
namespace {

constexpr int bits_of_an_order = 3;

std::memory_order order_in(OrderTable::Key key, int place) {
  return static_cast<std::memory_order>(key >> place * bits_of_an_order & 7);
}

}  // namespace

std::uintptr_t OrderTable::Operation::return_address() const {
  return reinterpret_cast<std::uintptr_t>(__start_jostle_text) + (key >> 2 * bits_of_an_order);
}

MemoryOrders OrderTable::Operation::written() const { return {order_in(key, 1), order_in(key, 0)}; }

// The slots' atomics are relaxed where they are hot: the parent reads them once its children have
// ended, and they order nothing.
void OrderTable::Slot::note(Seen what) {
  if ((seen.load(std::memory_order_relaxed) & what) == 0) seen |= what;
}

OrderTable::OrderTable(bool is_of_program) : is_of_program_(is_of_program) { order_hook = this; }

const OrderTable::Changes& OrderTable::current_changes() {
  static const Changes none;
  return order_hook == nullptr ? none : static_cast<OrderTable*>(order_hook)->changes_;
}

OrderTable::Slot* OrderTable::slot_of(Key key) {
  constexpr std::size_t most_probes = 256;
  for (std::size_t i = 0, first = mix(key); i < most_probes; ++i) {
    Slot& slot = slots_[(first + i) % slots_.size()];
    Key found = slot.key.load(std::memory_order_relaxed);
    if ((found == 0 && slot.key.compare_exchange_strong(found, key)) || found == key) return &slot;
  }
  return nullptr;
}

void OrderTable::set(Changes changes, bool watches_risks) {
  for (const auto& [key, orders] : changes_) {
    if (Slot* slot = slot_of(key)) slot->is_changed = false;
  }
  changes_ = std::move(changes);
  watches_risks_ = watches_risks;
  for (const auto& [key, orders] : changes_) {
    if (Slot* slot = slot_of(key)) slot->is_changed = true, slot->given = orders;
  }
}

std::vector<OrderTable::Operation> OrderTable::operations() const {
  std::vector<Operation> all;
  for (const Slot& slot : std::span(&*slots_, slots_.size())) {
    if (slot.key != 0) all.push_back({slot.key, slot.kind, slot.seen});
  }
  return all;
}

void OrderTable::forget(std::uint8_t seen) {
  for (Slot& slot : std::span(&*slots_, slots_.size()))
    slot.seen &= static_cast<std::uint8_t>(~seen);
}

MemoryOrders OrderTable::change(AtomicKind kind, const volatile void* address, const void* pc,
                                MemoryOrders written) {
  FiberSimulator* simulator = FiberSimulator::current();
  const auto offset = static_cast<std::size_t>(static_cast<const char*>(pc) - __start_jostle_text);
  if (simulator == nullptr || !is_subject_code(pc) || offset >> (32 - 2 * bits_of_an_order) != 0)
    return written;
  auto key = static_cast<Key>(offset);
  for (const std::memory_order order : {written.order, written.on_failure})
    key = key << bits_of_an_order | (static_cast<Key>(order) & 7);
  Slot* slot = slot_of(key);
  if (slot == nullptr) return written;
  if (slot->kind.load(std::memory_order_relaxed) != kind) slot->kind = kind;
  const MemoryOrders orders = slot->is_changed ? slot->given : written;
  Scheduler& scheduler = simulator->scheduler();
  if (scheduler.is_alone() && !is_of_program_) {
    if (scheduler.self().method) slot->note(in_lone_call);
  } else if (simulator->model() != nullptr) {
    slot->note(beside_others);
    if (watches_risks_) watch_risks(*slot, address, orders);
  }
  return orders;
}

void OrderTable::watch_risks(Slot& slot, const volatile void* address, MemoryOrders orders) {
  const std::uint32_t thread = FiberSimulator::current()->thread();
  const std::uint32_t round = FiberSimulator::current()->round();
  // What this allocates is not the subject's.
  const OutsideSubject outside;
  if (std::exchange(round_, round) != round) {
    for (std::vector<Read>& reads : open_reads_) reads.clear();
    users_.clear();
  }
  if (thread >= open_reads_.size()) open_reads_.resize(thread + 1);
  std::vector<Read>& reads = open_reads_[thread];
  const AtomicKind kind = slot.kind;
  if (kind == AtomicKind::fence && orders.order != std::memory_order_relaxed) return reads.clear();
  const std::uint64_t own = std::uint64_t{1} << thread % 64;
  // A fence that was taken out shares the blame with the reads before it.
  bool stays_open = kind == AtomicKind::fence && !reads.empty();
  if (kind != AtomicKind::fence) {
    Users& users = users_[address];
    stays_open = kind != AtomicKind::store && !acquires(orders.order);
    const bool is_seq_cst = orders.order == std::memory_order_seq_cst;
    if (kind == AtomicKind::load) {
      users.seq_cst_readers |= is_seq_cst ? own : 0;
    } else {
      users.writers |= own;
      if (!is_seq_cst && (users.seq_cst_readers & ~own) != 0) slot.note(mixed_write);
    }
  }
  if (kind != AtomicKind::load && kind != AtomicKind::fence && !releases(orders.order)) {
    bool follows_a_read = false;
    for (const Read& read : reads) {
      const bool is_fence = read.address == nullptr;
      if (is_fence ? !follows_a_read
                   : read.address == address || (users_[read.address].writers & ~own) == 0)
        continue;
      follows_a_read = true;
      read.slot->note(unordered_read);
      slot.note(unordered_write);
    }
  }
  if (!stays_open) return;
  std::erase_if(reads, [&](const Read& read) { return read.slot == &slot; });
  reads.push_back({&slot, address});
}

}  // namespace jostle
