#include "fibers/memory_model.hpp"

namespace jostle {
namespace {

/// Bounds on staleness, so that spin loops end and the search stays small.
constexpr std::size_t most_stores_kept = 8;
constexpr std::uint8_t most_stale_loads_in_a_row = 2;

bool acquires(std::memory_order order) {
  return order != std::memory_order_relaxed && order != std::memory_order_release;
}
bool releases(std::memory_order order) { return order >= std::memory_order_release; }
std::uintptr_t number_of(const volatile void* address) {
  return reinterpret_cast<std::uintptr_t>(address);
}

}  // namespace

void MemoryModel::reset(std::size_t threads) {
  threads_.assign(threads, {});
  locations_.clear();
  objects_.clear();
  detector_.reset();
  events_ = 0;
}

EventNumber MemoryModel::tick() {
  view().clock.set(scheduler_.current(), ++events_);
  return events_;
}

Access MemoryModel::access(bool writes, bool atomic, const void* pc) {
  return {scheduler_.current(), tick(), writes, atomic, false, 0, number_of(pc), step_};
}

MemoryModel::Location& MemoryModel::location_of(const Atomic& atomic, Word latest) {
  Location& location = locations_[number_of(atomic.address)];
  // A value that no atomic store put there came from a constructor, or from beyond the hooks.
  if (location.size != atomic.size || location.stores.back().value != latest) {
    location = {atomic.size, {{latest, 0, 0, {}, {}}}, std::vector<std::uint8_t>(threads_.size())};
  }
  return location;
}

/// Coherence: nothing older than a store that was written, or read, before this in happens-before.
std::uint32_t MemoryModel::readable_stores(const Location& location) const {
  const VectorClock& known = clock();
  std::uint32_t count = 0;
  for (auto store = location.stores.rbegin(); store != location.stores.rend(); ++store) {
    ++count;
    if (store->event <= known.last_fence) break;
    for (std::size_t thread = 0; thread < threads_.size(); ++thread) {
      if (store->seen[thread] != 0 && store->seen[thread] <= known[thread]) return count;
    }
  }
  return count;
}

void MemoryModel::read(Store& store, std::memory_order order, EventNumber event) {
  if (store.seen[scheduler_.current()] == 0) store.seen.set(scheduler_.current(), event);
  (acquires(order) ? view().clock : view().acquirable).join(store.released);
}

MemoryModel::Loaded MemoryModel::load(const Atomic& atomic, Word latest, bool may_be_stale) {
  Location& location = location_of(atomic, latest);
  std::uint8_t& stale_loads = location.stale_loads[scheduler_.current()];
  may_be_stale &= atomic.order != std::memory_order_seq_cst &&
                  stale_loads < most_stale_loads_in_a_row &&
                  detector_.watches(number_of(atomic.address));
  const std::uint32_t age =
      may_be_stale ? scheduler_.choose(Choice::store_to_read, readable_stores(location)) : 0;
  stale_loads = age == 0 ? 0 : stale_loads + 1;
  Store& store = location.stores[location.stores.size() - 1 - age];
  const Access load = access(false, true, atomic.pc);
  read(store, atomic.order, load.event);
  detector_.accessed(number_of(atomic.address), atomic.size, load, clock());
  return {store.value, age > 0, location.stores.back().writer};
}

void MemoryModel::write(Location& location, const Atomic& atomic, Word value,
                        VectorClock released) {
  const Access store = access(true, true, atomic.pc);
  detector_.accessed(number_of(atomic.address), atomic.size, store, clock());
  released.join(releases(atomic.order) ? view().clock : view().fenced);
  if (location.stores.size() == most_stores_kept) location.stores.erase(location.stores.begin());
  location.stores.push_back({value, store.thread, store.event, std::move(released), {}});
  location.stores.back().seen.set(store.thread, store.event);
}

void MemoryModel::store(const Atomic& atomic, Word latest, Word value) {
  write(location_of(atomic, latest), atomic, value, {});
}

void MemoryModel::update(const Atomic& atomic, Word latest, Word value) {
  Location& location = location_of(atomic, latest);
  read(location.stores.back(), atomic.order, tick());
  // It continues the release sequence of the store that it reads.
  write(location, atomic, value, location.stores.back().released);
}

bool MemoryModel::fails_spuriously() {
  bool& just_failed = view().just_failed;
  return just_failed = !just_failed && scheduler_.choose(Choice::spurious_failure, 2) == 1;
}

void MemoryModel::fence(std::memory_order order) {
  View& own = view();
  const EventNumber event = tick();
  if (acquires(order)) own.clock.join(own.acquirable);
  if (order == std::memory_order_seq_cst) own.clock.last_fence = event;
  if (releases(order)) own.fenced = own.clock;
}

void MemoryModel::plain(const void* address, std::size_t size, bool writes, const void* pc) {
  const Access plain = access(writes, false, pc);
  detector_.accessed(number_of(address), size, plain, clock());
}

void MemoryModel::allocated(const void* block, std::size_t bytes) {
  locations_.erase(locations_.lower_bound(number_of(block)),
                   locations_.lower_bound(number_of(block) + bytes));
  detector_.allocated(number_of(block), bytes);
}

void MemoryModel::freed(const void* block, const void* pc) {
  Access freeing = access(true, false, pc);
  freeing.frees = true;
  detector_.freed(number_of(block), freeing, clock());
}

void MemoryModel::acquire(const void* object) { view().clock.join(objects_[object]); }

void MemoryModel::release(const void* object) {
  tick();
  objects_[object].join(view().clock);
}

void MemoryModel::barrier() {
  VectorClock all;
  for (const View& each : threads_) all.join(each.clock);
  for (View& each : threads_) each.clock = all;
}

}  // namespace jostle
