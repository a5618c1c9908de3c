#include "engines/fibers/memory/cautious_model.hpp"

namespace jostle {
namespace {

/// Bounds on staleness, so that spin loops end and the search stays small.
constexpr std::size_t most_stores_kept = 8;
constexpr std::uint8_t most_stale_loads_in_a_row = 2;

}  // namespace

void CautiousModel::begin_round(std::size_t threads, Time first_stamp) {
  ClockModel::begin_round(threads, first_stamp);
  words_.clear();
  locations_used_ = 0;
  unused_ = nullptr;
  just_failed_.clear();
}

CautiousModel::Location& CautiousModel::location_of(const Atomic& atomic, Word latest) {
  const std::uintptr_t address = atomic.number();
  Location* location = words_[address][address % 8];
  if (location == nullptr || location->address != address || location->size != atomic.size ||
      location->is_mixed)
    return replace_locations(atomic, latest);
  if (const Store& last = location->stores.back(); last.value != latest) {
    // Unless a plain write put the value there, code without hooks did, with orders unknown.
    const bool is_explained = detector_.was_written_after(address, last.event);
    location->stores.assign(1, {latest, 0, 0, is_explained ? VectorClock() : all_clocks(), {}});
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
  location.stores.clear();
  location.stores.push_back({latest, 0, 0, {}, {}});
  WordLocations* word = nullptr;
  for (std::uintptr_t byte = location.address; byte < location.address + atomic.size; ++byte) {
    if (word == nullptr || byte % 8 == 0) word = &words_[byte];
    Location* old = std::exchange((*word)[byte % 8], &location);
    if (old == nullptr) continue;
    old->is_mixed = location.is_mixed = true;
    location.stores[0].released.join(old->stores.back().released);
    uncover(*old);
  }
  return location;
}

void CautiousModel::uncover(Location& location) {
  if (--location.bytes_covered == 0) location.next_unused = std::exchange(unused_, &location);
}

/// Coherence: nothing older than a store that was written, or read, before this in happens-before.
std::uint32_t CautiousModel::readable_stores(const Location& location) {
  const VectorClock& known = clock();
  std::uint32_t count = 0;
  for (auto store = location.stores.rbegin(); store != location.stores.rend(); ++store) {
    ++count;
    if (store->event <= known.last_fence) break;
    for (std::size_t thread = 0; thread < threads(); ++thread) {
      if (store->seen[thread] != 0 && store->seen[thread] <= known[thread]) return count;
    }
  }
  return count;
}

[[gnu::flatten]] Effect CautiousModel::perform(const Atomic& atomic) {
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
  Store& store = location.stores[location.stores.size() - 1 - age];
  const EventNumber event =
      note_load(atomic, is_cas ? atomic.on_failure : atomic.order, store.released);
  if (store.seen[thread] == 0) store.seen.set(thread, event);
  return {.old = store.value,
          .is_stale = age > 0,
          .latest_writer = location.stores.back().writer,
          .latest = location.stores.back().value};
}

Effect CautiousModel::write(Location& location, const Atomic& atomic) {
  const std::uint32_t thread = scheduler_.current();
  Store& last = location.stores.back();
  const Effect effect{last.value, atomic.value_after(last.value), true};
  atomic.put_in_memory(effect.value);
  const bool reads = atomic.kind != AtomicKind::store;
  if (reads) {
    if (const EventNumber event = tick(); last.seen[thread] == 0) last.seen.set(thread, event);
    gain(atomic.order, last.released);
  }
  // An update continues the release sequence of the store that it reads.
  VectorClock released = reads || location.is_mixed ? last.released : VectorClock();
  const EventNumber event = note_store(atomic, atomic.order, released);
  if (location.stores.size() == most_stores_kept) location.stores.erase(location.stores.begin());
  location.stores.push_back({effect.value, thread, event, std::move(released), {}});
  location.stores.back().seen.set(thread, event);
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
  words_.for_each_in(reinterpret_cast<std::uintptr_t>(address), bytes, [&](WordLocations& word) {
    for (Location*& location : word) {
      if (location != nullptr) uncover(*std::exchange(location, nullptr));
    }
  });
}

}  // namespace jostle
