#include "engines/fibers/memory/clock_model.hpp"

namespace jostle {

void ClockModel::begin_round(std::size_t threads, Time first_stamp) {
  threads_used_ = object_clocks_used_ = 0;
  provide(threads);
  objects_.clear();
  invocations_.clear();
  detector_.reset(threads);
  events_ = static_cast<EventNumber>(first_stamp);
  for (std::size_t thread = 0; thread < threads; ++thread) threads_[0].clock.set(thread, events_);
  order_all_threads();
}

void ClockModel::provide(std::size_t threads) {
  if (threads > threads_.size()) threads_.resize(threads);
  for (; threads_used_ < threads; ++threads_used_) {
    View& fresh = threads_[threads_used_];
    for (VectorClock* each : {&fresh.clock, &fresh.fenced, &fresh.acquirable}) each->clear();
  }
}

VectorClock ClockModel::all_clocks() {
  detector_.note_release(events_);
  VectorClock all;
  for (const View& each : std::span(threads_).first(threads_used_)) all.join(each.clock);
  return all;
}

EventNumber ClockModel::note_load(const Atomic& atomic, std::memory_order order,
                                  const VectorClock& released) {
  const Access load = stamped({.atomic = true}, atomic.pc);
  gain(order, released);
  detector_.accessed(atomic.number(), atomic.size, load, clock());
  return load.event;
}

EventNumber ClockModel::note_store(const Atomic& atomic, std::memory_order order,
                                   VectorClock& released) {
  const Access store = stamped({.writes = true, .atomic = true}, atomic.pc);
  detector_.accessed(atomic.number(), atomic.size, store, clock());
  released.join(releases(order) ? view().clock : view().fenced);
  return store.event;
}

void ClockModel::fence(std::memory_order order) {
  View& own = view();
  const EventNumber event = tick();
  if (acquires(order)) own.clock.join(own.acquirable);
  if (order == std::memory_order_seq_cst) own.clock.last_fence = event;
  if (releases(order)) own.fenced = own.clock;
}

[[gnu::flatten]] void ClockModel::access(const PlainAccess& access) {
  const Access plain = stamped({.writes = access.writes()}, access.pc);
  detector_.accessed(access.number(), access.bytes, plain, clock());
}

void ClockModel::free(const void* block, std::size_t bytes, const void* pc) {
  const Access freeing = stamped({.writes = true, .frees = true}, pc);
  detector_.freed(reinterpret_cast<std::uintptr_t>(block), bytes, freeing, clock());
}

void ClockModel::use(const void* object, const void* pc) {
  detector_.accessed(reinterpret_cast<std::uintptr_t>(object), 1, stamped({.atomic = true}, pc),
                     clock());
}

void ClockModel::use_descriptor(const void* address, bool closes, const void* pc) {
  const Access use = stamped({.writes = closes, .is_of_descriptor = true}, pc);
  detector_.accessed(reinterpret_cast<std::uintptr_t>(address), 1, use, clock());
}

void ClockModel::forget(const void* address, std::size_t bytes) {
  detector_.forget(reinterpret_cast<std::uintptr_t>(address), bytes);
}

VectorClock& ClockModel::clock_of(const void* object) {
  // Two small locks in one word must not share a clock.
  std::uint32_t& index =
      objects_[reinterpret_cast<std::uintptr_t>(object) * AddressTable<std::uint32_t>::word_bytes];
  if (index == 0) {
    index = ++object_clocks_used_;
    if (index > object_clocks_.size()) object_clocks_.emplace_back();
    object_clocks_[index - 1].clear();
  }
  return object_clocks_[index - 1];
}

void ClockModel::release(const void* object) {
  tick();
  clock_of(object).join(view().clock);
}

void ClockModel::start_thread(std::uint32_t child) {
  provide(child + 1);
  detector_.provide(threads_used_);
  tick();
  threads_[child].clock.join(view().clock);
}

void ClockModel::order_threads(std::size_t count) {
  detector_.note_release(events_);
  VectorClock all;
  for (const View& each : std::span(threads_).first(count)) all.join(each.clock);
  for (View& each : std::span(threads_).first(count)) each.clock = all;
}

Time ClockModel::invoke() {
  const EventNumber event = tick();
  invocations_.push_back(clock());
  return event;
}

Time ClockModel::known_at(const CallLog& calls, const LoggedCall& call, std::size_t thread) const {
  return invocations_[static_cast<std::size_t>(&call - calls.all().data())][thread];
}

}  // namespace jostle
