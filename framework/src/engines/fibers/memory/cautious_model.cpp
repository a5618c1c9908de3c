#include "engines/fibers/memory/cautious_model.hpp"

namespace jostle {
namespace {

/// Bounds on staleness, so that spin loops end and the search stays small.
constexpr std::size_t most_stores_kept = 8;
constexpr std::uint8_t most_stale_loads_in_a_row = 2;
constexpr std::uintptr_t words_of_a_stretch = 16;

}  // namespace

void CautiousModel::begin_round(std::size_t threads, Time first_stamp) {
  ClockModel::begin_round(threads, first_stamp);
  words_.clear();
  stretches_.clear();
  locations_used_ = 0;
  unused_ = nullptr;
  just_failed_.clear();
}

CautiousModel::Store& CautiousModel::Location::add_store(Word value) {
  newest = stores_used < most_stores_kept ? stores_used++ : (newest + 1) % most_stores_kept;
  if (newest == stores.size()) stores.emplace_back();
  Store& added = stores[newest];
  added.value = value;
  added.writer = added.event = 0;
  added.released.clear();
  added.seen.clear();
  return added;
}

CautiousModel::Location& CautiousModel::location_of(const Atomic& atomic, Word latest) {
  const std::uintptr_t address = atomic.number();
  Location* location = words_[address][address % 8];
  if (location == nullptr || location->address != address || location->size != atomic.size ||
      location->is_mixed)
    return replace_locations(atomic, latest);
  if (const Store& last = location->store(); last.value != latest) {
    // Unless a plain write put the value there, code without hooks did, with orders unknown.
    const bool is_explained = detector_.was_written_after(address, last.event);
    Store& found = location->restart_with(latest);
    if (!is_explained) found.released = all_clocks();
  }
  return *location;
}

[[gnu::noinline]] CautiousModel::Location& CautiousModel::replace_locations(const Atomic& atomic,
                                                                            Word latest) {
  if (unused_ == nullptr && locations_used_ == locations_.size()) locations_.emplace_back();
  Location& location = unused_ != nullptr ? *std::exchange(unused_, unused_->next_unused)
                                          : locations_[locations_used_++];
  location.bytes_covered = atomic.size;
  location.address = atomic.number();
  location.size = atomic.size;
  location.is_mixed = false;
  location.stale_loads.clear();
  location.restart_with(latest);
  WordLocations* word = nullptr;
  for (std::uintptr_t byte = location.address; byte < location.address + atomic.size; ++byte) {
    if (word == nullptr || byte % 8 == 0)
      word = &words_[byte], stretches_[byte / words_of_a_stretch] = true;
    Location* old = std::exchange((*word)[byte % 8], &location);
    if (old == nullptr) continue;
    old->is_mixed = location.is_mixed = true;
    location.store().released.join(old->store().released);
    uncover(*old);
  }
  return location;
}

void CautiousModel::uncover(Location& location) {
  if (--location.bytes_covered == 0) location.next_unused = std::exchange(unused_, &location);
}

/// Coherence: nothing older than a store that was written, or read, before this in happens-before.
std::uint32_t CautiousModel::readable_stores(Location& location) {
  const VectorClock& known = clock();
  for (std::uint32_t age = 0; age + 1 < location.stores_used; ++age) {
    const Store& store = location.store(age);
    if (store.event <= known.last_fence || store.seen[scheduler_.current()] != 0) return age + 1;
    for (std::size_t thread = 0; thread < threads(); ++thread) {
      if (store.seen[thread] != 0 && store.seen[thread] <= known[thread]) return age + 1;
    }
  }
  return location.stores_used;
}

[[gnu::flatten, gnu::noinline]] Effect CautiousModel::perform(const Atomic& atomic) {
  const Word latest = atomic.in_memory();
  Location& location = location_of(atomic, latest);
  const bool writes =
      atomic.writes_over(latest) && !(atomic.strength == CasStrength::weak && fails_spuriously());
  return writes ? write(location, atomic) : load(location, atomic);
}

/// Or a CAS that fails, which reads the latest store.
Effect CautiousModel::load(Location& location, const Atomic& atomic) {
  const std::uint32_t thread = scheduler_.current();
  const bool is_cas = atomic.kind == AtomicKind::cas;
  const std::uint32_t stale_loads = location.stale_loads[thread];
  const bool may_be_stale = !is_cas && atomic.order != std::memory_order_seq_cst &&
                            stale_loads < most_stale_loads_in_a_row;
  const std::uint32_t age =
      may_be_stale ? scheduler_.choose(Choice::store_to_read, readable_stores(location)) : 0;
  location.stale_loads.set(thread, age == 0 ? 0 : stale_loads + 1);
  Store& store = location.store(age);
  const EventNumber event =
      note_load(atomic, is_cas ? atomic.on_failure : atomic.order, store.released);
  if (store.seen[thread] == 0) store.seen.set(thread, event);
  return {.old = store.value,
          .is_stale = age > 0,
          .latest_writer = location.store().writer,
          .latest = location.store().value};
}

Effect CautiousModel::write(Location& location, const Atomic& atomic) {
  const std::uint32_t thread = scheduler_.current();
  Store& last = location.store();
  const Effect effect{last.value, atomic.value_after(last.value), true};
  atomic.put_in_memory(effect.value);
  const bool reads = atomic.kind != AtomicKind::store;
  if (reads) {
    if (const EventNumber event = tick(); last.seen[thread] == 0) last.seen.set(thread, event);
    gain(atomic.order, last.released);
  }
  // An update continues the release sequence of the store that it reads.
  const bool continues = reads || location.is_mixed;
  Store& added = location.add_store(effect.value);
  if (continues) added.released = location.store(1).released;
  added.writer = thread;
  added.event = note_store(atomic, atomic.order, added.released);
  added.seen.set(thread, added.event);
  return effect;
}

/// Never twice in a row, so that a loop around it ends.
bool CautiousModel::fails_spuriously() {
  const bool fails = just_failed_[scheduler_.current()] == 0 &&
                     scheduler_.choose(Choice::spurious_failure, 2) == 1;
  just_failed_.set(scheduler_.current(), fails ? 1 : 0);
  return fails;
}

void CautiousModel::free(const void* block, std::size_t bytes, const void* pc) {
  forget_locations(block, bytes);
  ClockModel::free(block, bytes, pc);
}

void CautiousModel::forget(const void* address, std::size_t bytes) {
  forget_locations(address, bytes);
  ClockModel::forget(address, bytes);
}

void CautiousModel::forget_locations(const void* address, std::size_t bytes) {
  const auto first = reinterpret_cast<std::uintptr_t>(address);
  const std::uintptr_t stretch = first / words_of_a_stretch;
  bool has_any = false;
  stretches_.for_each_in(stretch, (first + bytes) / words_of_a_stretch - stretch + 1,
                         [&](bool) { has_any = true; });
  if (!has_any) return;
  words_.for_each_in(first, bytes, [&](WordLocations& word) {
    for (Location*& location : word) {
      if (location != nullptr) uncover(*std::exchange(location, nullptr));
    }
  });
}

}  // namespace jostle
