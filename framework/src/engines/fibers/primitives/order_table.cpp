#include "engines/fibers/primitives/order_table.hpp"

#include "engines/fibers/primitives/steps.hpp"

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

OrderTable::Slot* OrderTable::slot_of(Key key) {
  constexpr std::size_t most_probes = 256;
  for (std::size_t i = 0, first = mix(key); i < most_probes; ++i) {
    Slot& slot = slots_[(first + i) % slots_.size()];
    Key found = slot.key.load(std::memory_order_relaxed);
    if ((found == 0 && slot.key.compare_exchange_strong(found, key)) || found == key) return &slot;
  }
  return nullptr;
}

void OrderTable::set(Changes changes) {
  for (const auto& [key, orders] : changes_) {
    if (Slot* slot = slot_of(key)) slot->is_changed = false;
  }
  changes_ = std::move(changes);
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

void OrderTable::change(Atomic& atomic, Steps& steps) {
  const auto offset =
      static_cast<std::size_t>(static_cast<const char*>(atomic.pc) - __start_jostle_text);
  if (!is_subject_code(atomic.pc) || offset >> (32 - 2 * bits_of_an_order) != 0) return;
  auto key = static_cast<Key>(offset);
  for (const std::memory_order order : {atomic.order, atomic.on_failure})
    key = key << bits_of_an_order | (static_cast<Key>(order) & 7);
  Slot* slot = slot_of(key);
  if (slot == nullptr) return;
  if (slot->kind.load(std::memory_order_relaxed) != atomic.kind) slot->kind = atomic.kind;
  if (slot->is_changed)
    atomic.order = slot->given.order, atomic.on_failure = slot->given.on_failure;
  if (steps.scheduler.is_alone()) {
    if (steps.scheduler.self().method) slot->note(in_lone_call);
  } else if (steps.mode().follows_cpp()) {
    slot->note(beside_others);
    if (watches_risks_) note_risks(*slot, atomic, steps);
  }
}

void OrderTable::note_risks(Slot& slot, const Atomic& atomic, Steps& steps) {
  const std::uint32_t thread = steps.thread();
  const std::uint32_t round = steps.heap.round();
  const volatile void* address = atomic.address;
  // What this allocates is not the subject's.
  const OutsideSubject outside;
  if (std::exchange(round_, round) != round) {
    for (std::vector<Read>& reads : open_reads_) reads.clear();
    users_.clear();
  }
  if (thread >= open_reads_.size()) open_reads_.resize(thread + 1);
  std::vector<Read>& reads = open_reads_[thread];
  const AtomicKind kind = slot.kind;
  if (kind == AtomicKind::fence && atomic.order != std::memory_order_relaxed) return reads.clear();
  const std::uint64_t own = std::uint64_t{1} << thread % 64;
  // A fence that was taken out shares the blame with the reads before it.
  bool stays_open = kind == AtomicKind::fence && !reads.empty();
  if (kind != AtomicKind::fence) {
    Users& users = users_[address];
    stays_open = kind != AtomicKind::store && !acquires(atomic.order);
    const bool is_seq_cst = atomic.order == std::memory_order_seq_cst;
    if (kind == AtomicKind::load) {
      users.seq_cst_readers |= is_seq_cst ? own : 0;
    } else {
      users.writers |= own;
      if (!is_seq_cst && (users.seq_cst_readers & ~own) != 0) slot.note(mixed_write);
    }
  }
  if (kind != AtomicKind::load && kind != AtomicKind::fence && !releases(atomic.order)) {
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
