// The events of a graph. graph_choices.cpp has their choices.
#include "engines/fibers/runtime/graph_builder.hpp"

#include "intercept/real_atomics.hpp"

namespace jostle {

void GraphBuilder::reset() {
  graph_.clear();
  spins_.reset();
  words_.clear();
  objects_.clear();
  replaced_.clear();
  waiters_.clear();
  is_in_order_ = true;
  for (std::vector<CallSpan>& each : calls_) each.clear();
}

GraphBuilder::Id GraphBuilder::location_of(const Atomic& atomic) {
  const auto address = reinterpret_cast<std::uintptr_t>(atomic.address);
  const Id known = Id{words_[address][address % 8]} - 1;
  if (known == none) return replace_locations(atomic);
  const ExecutionGraph::Location& location = graph_.location(known);
  if (location.is_serial && address + atomic.size <= location.address + location.size) return known;
  if (location.address != address || location.size != atomic.size) return replace_locations(atomic);
  graph_.set_latest_value(known, with_typed_address(atomic, [](auto* at) -> Word { return *at; }));
  return known;
}

bool GraphBuilder::was_written_unseen(const Atomic& atomic, Word value) {
  const auto address = reinterpret_cast<std::uintptr_t>(atomic.address);
  const Id known = Id{words_[address][address % 8]} - 1;
  if (known == none) return false;
  const ExecutionGraph::Location& location = graph_.location(known);
  return !location.is_serial && location.address == address && location.size == atomic.size &&
         graph_[graph_.latest_write(known)].value != value;
}

/// C++ gives atomics that overlap no meaning. Processors keep them in one order.
[[gnu::noinline]] GraphBuilder::Id GraphBuilder::replace_locations(const Atomic& atomic) {
  auto first = reinterpret_cast<std::uintptr_t>(atomic.address);
  std::uintptr_t end = first + atomic.size;
  const auto for_each_byte = [&](const auto& visit) {
    std::array<std::uint16_t, 8>* word = nullptr;
    for (std::uintptr_t byte = first; byte < end; ++byte) {
      if (word == nullptr || byte % 8 == 0) word = &words_[byte];
      visit((*word)[byte % 8]);
    }
  };
  options_.clear();
  for_each_byte([&](std::uint16_t old) {
    if (old != 0 && std::ranges::count(options_, old - 1U) == 0) options_.push_back(old - 1U);
  });
  for (const Id old : options_) {
    first = std::min(first, graph_.location(old).address);
    end = std::max(end, graph_.location(old).address + graph_.location(old).size);
  }
  const Id made =
      graph_.add_location(first, end - first, !options_.empty(),
                          with_typed_address(atomic, [](auto* at) -> Word { return *at; }));
  for_each_byte([&](std::uint16_t& location) { location = static_cast<std::uint16_t>(made + 1); });
  for (const Id old : options_) {
    for (std::size_t i = 0, count = replaced_.size(); i < count; ++i) {
      if (replaced_[i].first == old) replaced_.emplace_back(made, replaced_[i].second);
    }
    replaced_.emplace_back(made, old);
    for (const Id write : graph_.location(old).writes) {
      if (graph_[write].kind == Kind::write && !graph_.is_cause(write, scheduler_.current()))
        note_gap("stores to a word that it also accesses in another size");
    }
  }
  return made;
}

GraphBuilder::Id GraphBuilder::location_of_object(const void* object) {
  const auto address = reinterpret_cast<std::uintptr_t>(object);
  // Two small locks in one word are two locations.
  Id& known = objects_[address * AddressTable<Id>::word_bytes];
  if (known == 0) known = graph_.add_location(address, 0, true, 0) + 1;
  return known - 1;
}

void GraphBuilder::forget(const void* address, std::size_t bytes) {
  const auto first = reinterpret_cast<std::uintptr_t>(address);
  if (first % 8 + bytes > 8) return words_.for_each_in(first, bytes, [](auto& word) { word = {}; });
  if (auto* word = words_.find(first)) std::fill_n(word->begin() + first % 8, bytes, 0);
}

GraphBuilder::Id GraphBuilder::add(const ExecutionGraph::Label& label, Notes notes) {
  const Id id = graph_.add(label);
  if (id >= notes_.size()) notes_.resize(2 * std::size_t{id} + 1);
  notes_[id] = notes;
  if (!label.writes() || waiters_.empty()) return id;
  std::erase_if(waiters_, [&](const auto& waiter) {
    if (waiter.second == label.location) scheduler_.resume(waiter.first);
    return waiter.second == label.location;
  });
  return id;
}

GraphBuilder::Id GraphBuilder::add_serial(Id location, Notes notes) {
  if (graph_.location(location).events.empty()) {
    for (const auto& [mixed, old] : replaced_) {
      if (mixed == location) add_serial(old, {});
    }
  }
  const Id latest = graph_.latest_write(location);
  return add({Kind::update, scheduler_.current(), std::memory_order_acq_rel, location, latest,
              graph_[latest].value},
             notes);
}

ExecutionGraph::Label GraphBuilder::label_of(const Request& request, Id location, Id source,
                                             bool writes) const {
  const bool fails = request.expected && !writes;
  return {fails ? Kind::read : request.kind, scheduler_.current(),
          order_of(fails ? request.on_failure : request.atomic.order), location, source};
}

GraphBuilder::Id GraphBuilder::add_access(const Request& request, Id source, bool writes,
                                          Word value) {
  const Id location = graph_[source].location;
  const Notes notes{latest_choice_, !request.is_part_of_step};
  if (request.expected && !writes)
    spins_.note_failed_cas(scheduler_.current(), static_cast<std::uint64_t>(value ^ value >> 64));
  if (graph_.location(location).is_serial) return add_serial(location, notes);
  is_in_order_ &= source == graph_.latest_write(location);
  ExecutionGraph::Label label = label_of(request, location, source, writes);
  label.value = value;
  return add(label, notes);
}

void GraphBuilder::take_turn(const void* object, TurnPurpose purpose, const void* pc) {
  const Id location = location_of_object(object);
  latest_choice_ = none;
  if (is_walking()) {
    stop_if_spinning(pc, object);
    const Request request{{nullptr, pc, 0, std::memory_order_acq_rel}, Kind::update};
    for (Id from = 0; !choose_in_tree(request, location, from, purpose);) continue;
  }
  add_serial(location, {latest_choice_, true, purpose == TurnPurpose::unlock_mutex});
}

void GraphBuilder::acquired(const void* object) {
  spins_.note_lock(scheduler_.current(), object, 1);
}

void GraphBuilder::released(const void* object) {
  const Id location = location_of_object(object);
  const Id last = graph_.last_of(scheduler_.current());
  const bool had_turn = last != none && graph_[last].location == location;
  const Id latest = graph_.latest_write(location);
  // Taking a mutex and giving it back changes nothing.
  if (graph_[latest].number != 0 && notes_[latest].unlocks_mutex) {
    spins_.note_lock(scheduler_.current(), object, -1);
  } else {
    note_effect();
  }
  if (!had_turn) add_serial(location, {});
}

void GraphBuilder::block_on(const void* object) {
  const Id last = graph_.last_of(scheduler_.current());
  if (last == none || last + 1 != graph_.size() ||
      graph_[last].location != location_of_object(object))
    return;
  graph_.remove_last();
  // Trying again when it is woken is no spin.
  note_effect();
}

void GraphBuilder::add_fence(std::memory_order order) {
  if (!is_sequential_) add({Kind::fence, scheduler_.current(), order}, {});
}

void GraphBuilder::add_marker(bool is_step) {
  add({Kind::marker, scheduler_.current()}, {.is_step = is_step});
  note_effect();
}

void GraphBuilder::begin_call() {
  add_marker(false);
  calls_[scheduler_.current()].push_back({graph_.size() - 1});
}

void GraphBuilder::end_call() {
  calls_[scheduler_.current()].back().last = graph_.last_of(scheduler_.current());
}

void GraphBuilder::order(std::uint32_t earlier, std::uint32_t later, bool is_step) {
  const Id source = graph_.last_of(earlier);
  if (source == none || earlier == later) return;
  // A thread that is woken and waits again is not spinning.
  spins_.note_effect(later);
  add({Kind::follow, later, std::memory_order_relaxed, none, source}, {.is_step = is_step});
}

bool GraphBuilder::is_redundant() const {
  return !waiters_.empty() || spins_.could_have_ended(graph_);
}

}  // namespace jostle
