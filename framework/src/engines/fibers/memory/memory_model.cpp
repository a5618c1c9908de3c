#include "engines/fibers/memory/memory_model.hpp"

#include "engines/fibers/memory/orders.hpp"

namespace jostle {
namespace {

/// Bounds on staleness, so that spin loops end and the search stays small.
constexpr std::size_t most_stores_kept = 8;
constexpr std::uint8_t most_stale_loads_in_a_row = 2;

std::uintptr_t number_of(const volatile void* address) {
  return reinterpret_cast<std::uintptr_t>(address);
}

}  // namespace

void MemoryModel::reset(std::size_t threads, EventNumber events_before) {
  threads_used_ = 0;
  provide(threads);
  words_.clear();
  locations_used_ = given_used_ = object_clocks_used_ = 0;
  objects_.clear();
  detector_.reset(threads);
  events_ = events_before;
  for (std::size_t thread = 0; thread < threads; ++thread) threads_[0].clock.set(thread, events_);
  barrier();
}

void MemoryModel::provide(std::size_t threads) {
  if (threads > threads_.size()) threads_.resize(threads);
  for (; threads_used_ < threads; ++threads_used_) {
    View& fresh = threads_[threads_used_];
    for (VectorClock* each : {&fresh.clock, &fresh.fenced, &fresh.acquirable}) each->clear();
    fresh.just_failed = false;
  }
}

MemoryModel::Location& MemoryModel::location_of(const Atomic& atomic, Word latest) {
  const std::uintptr_t address = number_of(atomic.address);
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

MemoryModel::Location& MemoryModel::replace_locations(const Atomic& atomic, Word latest) {
  if (locations_used_ == locations_.size()) locations_.emplace_back();
  Location& location = locations_[locations_used_++];
  location.address = number_of(atomic.address);
  location.size = atomic.size;
  location.is_mixed = false;
  location.stale_loads = {};
  location.stores.assign(1, {latest, 0, 0, {}, {}});
  WordLocations* word = nullptr;
  for (std::uintptr_t byte = location.address; byte < location.address + atomic.size; ++byte) {
    if (word == nullptr || byte % 8 == 0) word = &words_[byte];
    Location* old = std::exchange((*word)[byte % 8], &location);
    if (old == nullptr) continue;
    old->is_mixed = location.is_mixed = true;
    location.stores[0].released.join(old->stores.back().released);
  }
  return location;
}

VectorClock MemoryModel::all_clocks() {
  VectorClock all;
  for (const View& each : views()) all.join(each.clock);
  return all;
}

/// Coherence: nothing older than a store that was written, or read, before this in happens-before.
std::uint32_t MemoryModel::readable_stores(const Location& location) const {
  const VectorClock& known = clock();
  std::uint32_t count = 0;
  for (auto store = location.stores.rbegin(); store != location.stores.rend(); ++store) {
    ++count;
    if (store->event <= known.last_fence) break;
    for (std::size_t thread = 0; thread < threads_used_; ++thread) {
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
  const std::uint32_t stale_loads = location.stale_loads[scheduler_.current()];
  may_be_stale &=
      atomic.order != std::memory_order_seq_cst && stale_loads < most_stale_loads_in_a_row;
  const std::uint32_t age =
      may_be_stale ? scheduler_.choose(Choice::store_to_read, readable_stores(location)) : 0;
  location.stale_loads.set(scheduler_.current(), age == 0 ? 0 : stale_loads + 1);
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
  Location& location = location_of(atomic, latest);
  write(location, atomic, value,
        location.is_mixed ? location.stores.back().released : VectorClock());
}

void MemoryModel::update(const Atomic& atomic, Word latest, Word value) {
  Location& location = location_of(atomic, latest);
  read(location.stores.back(), atomic.order, tick());
  // It continues the release sequence of the store that it reads.
  write(location, atomic, value, location.stores.back().released);
}

VectorClock& MemoryModel::given(std::uint32_t store) {
  if (store >= given_.size()) given_.resize(2 * std::size_t{store} + 1);
  while (given_used_ <= store) given_[given_used_++].clear();
  return given_[store];
}

void MemoryModel::load_given(const Atomic& atomic, std::uint32_t store) {
  const Access load = access(false, true, atomic.pc);
  (acquires(atomic.order) ? view().clock : view().acquirable).join(given(store));
  detector_.accessed(number_of(atomic.address), atomic.size, load, clock());
}

void MemoryModel::store_given(const Atomic& atomic, std::uint32_t store,
                              std::optional<std::uint32_t> updated) {
  detector_.accessed(number_of(atomic.address), atomic.size, access(true, true, atomic.pc),
                     clock());
  VectorClock& released = given(store);
  released = releases(atomic.order) ? view().clock : view().fenced;
  if (updated) released.join(given_[*updated]);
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

void MemoryModel::intends_plain(const void* address, std::size_t size, bool writes) {
  detector_.intends(scheduler_.current(), number_of(address), size, writes);
}

void MemoryModel::forget(const void* address, std::size_t bytes) {
  words_.for_each_in(number_of(address), bytes, [](WordLocations& word) { word = {}; });
  detector_.forget(number_of(address), bytes);
}

void MemoryModel::freed(const void* block, std::size_t bytes, const void* pc) {
  Access freeing = access(true, false, pc);
  freeing.frees = true;
  detector_.freed(number_of(block), bytes, freeing, clock());
}

VectorClock& MemoryModel::clock_of(const void* object) {
  // Two small locks in one word must not share a clock.
  std::uint32_t& index = objects_[number_of(object) * AddressTable<std::uint32_t>::word_bytes];
  if (index == 0) {
    index = ++object_clocks_used_;
    if (index > object_clocks_.size()) object_clocks_.emplace_back();
    object_clocks_[index - 1].clear();
  }
  return object_clocks_[index - 1];
}

void MemoryModel::acquire(const void* object) { view().clock.join(clock_of(object)); }

void MemoryModel::release(const void* object) {
  tick();
  clock_of(object).join(view().clock);
}

void MemoryModel::order_threads(std::size_t count) {
  VectorClock all;
  for (const View& each : std::span(threads_).first(count)) all.join(each.clock);
  for (View& each : std::span(threads_).first(count)) each.clock = all;
}

void MemoryModel::start_thread(std::uint32_t child) {
  provide(child + 1);
  detector_.provide(threads_used_);
  tick();
  threads_[child].clock.join(view().clock);
}

}  // namespace jostle
