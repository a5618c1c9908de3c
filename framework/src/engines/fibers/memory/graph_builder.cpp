#include "engines/fibers/memory/graph_builder.hpp"

namespace jostle {

void GraphBuilder::reset() {
  graph_.clear();
  words_.clear();
  objects_.clear();
  replaced_.clear();
  is_in_order_ = true;
  for (std::vector<CallSpan>& each : calls_) each.clear();
}

GraphBuilder::Id GraphBuilder::location_of(const Atomic& atomic) {
  const std::uintptr_t address = atomic.number();
  const Id known = Id{words_[address][address % 8]} - 1;
  if (known == none) return replace_locations(atomic);
  const ExecutionGraph::Location& location = graph_.location(known);
  if (location.is_serial && address + atomic.size <= location.address + location.size) return known;
  if (location.address != address || location.size != atomic.size) return replace_locations(atomic);
  graph_.set_latest_value(known, atomic.in_memory());
  return known;
}

bool GraphBuilder::was_written_unseen(const Atomic& atomic) {
  const std::uintptr_t address = atomic.number();
  const Id known = Id{words_[address][address % 8]} - 1;
  if (known == none) return false;
  const ExecutionGraph::Location& location = graph_.location(known);
  return !location.is_serial && location.address == address && location.size == atomic.size &&
         graph_[graph_.latest_write(known)].value != atomic.in_memory();
}

/// C++ gives atomics that overlap no meaning. Processors keep them in one order.
[[gnu::noinline]] GraphBuilder::Id GraphBuilder::replace_locations(const Atomic& atomic) {
  std::uintptr_t first = atomic.number();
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
  const Id made = graph_.add_location(first, end - first, ExecutionGraph::Serial{!options_.empty()},
                                      atomic.in_memory());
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
  if (known == 0) known = graph_.add_location(address, 0, ExecutionGraph::Serial::yes, 0) + 1;
  return known - 1;
}

void GraphBuilder::forget(const void* address, std::size_t bytes) {
  const auto first = reinterpret_cast<std::uintptr_t>(address);
  if (first % 8 + bytes > 8) return words_.for_each_in(first, bytes, [](auto& word) { word = {}; });
  if (auto* word = words_.find(first)) std::fill_n(word->begin() + first % 8, bytes, 0);
}

GraphBuilder::Id GraphBuilder::add(const ExecutionGraph::Label& label, Role role) {
  const Id id = graph_.add(label);
  if (id >= roles_.size()) roles_.resize(2 * std::size_t{id} + 1);
  roles_[id] = role;
  if (chooser_ != nullptr) chooser_->note_event(id);
  return id;
}

GraphBuilder::Id GraphBuilder::add_serial(Id location, Role role) {
  if (graph_.location(location).events.empty()) {
    for (const auto& [mixed, old] : replaced_) {
      if (mixed == location) add_serial(old, Role::helper);
    }
  }
  const Id latest = graph_.latest_write(location);
  return add({Kind::update, scheduler_.current(), std::memory_order_acq_rel, location, latest,
              graph_[latest].value},
             role);
}

ExecutionGraph::Label GraphBuilder::label_of(const Atomic& atomic, Id source,
                                             const Effect& effect) const {
  const Kind writing = atomic.kind == AtomicKind::store ? Kind::write : Kind::update;
  const bool fails = atomic.kind == AtomicKind::cas && !effect.has_written;
  const std::memory_order order = fails ? atomic.on_failure : atomic.order;
  return {effect.has_written ? writing : Kind::read,
          scheduler_.current(),
          is_sequential_ ? std::memory_order_seq_cst : order,
          graph_[source].location,
          source,
          effect.value};
}

std::vector<GraphBuilder::Id>& GraphBuilder::list_options(const Atomic& atomic, Id location,
                                                          Id from) {
  const ExecutionGraph::Location& place = graph_.location(location);
  const std::size_t oldest = place.is_serial || place.writes.size() == 1
                                 ? place.writes.size() - 1
                                 : graph_.oldest_visible(location, scheduler_.current());
  options_.clear();
  for (std::size_t position = place.writes.size(); position-- > oldest;) {
    const Id write = place.writes[position];
    if (write >= from && !(atomic.writes_over(graph_[write].value) && graph_.is_taken(write)))
      options_.push_back(write);
  }
  return options_;
}

[[gnu::noinline]] bool GraphBuilder::is_allowed(const Atomic& atomic, Id location, Id source) {
  if (source == graph_.latest_write(location)) return true;
  graph_.add(label_of(atomic, source, {.has_written = atomic.writes_over(graph_[source].value)}));
  const bool is_allowed = is_sequential_ ? graph_.is_last_sequential() : graph_.allows_last();
  graph_.remove_last();
  return is_allowed;
}

GraphBuilder::Id GraphBuilder::choose_source(const Request& request) {
  if (chooser_ != nullptr) return chooser_->choose_source(request);
  const Id location = location_of(request.atomic);
  list_options(request.atomic, location, 0);
  const Id chosen = options_[scheduler_.choose(Choice::store_to_read,
                                               static_cast<std::uint32_t>(options_.size()))];
  return is_allowed(request.atomic, location, chosen) ? chosen : options_[0];
}

GraphBuilder::Id GraphBuilder::add_access(const Request& request, Id source, const Effect& effect) {
  const Id location = graph_[source].location;
  const Role role = request.is_part_of_step ? Role::helper : Role::step;
  if (graph_.location(location).is_serial) return add_serial(location, role);
  is_in_order_ &= !effect.is_stale;
  return add(label_of(request.atomic, source, effect), role);
}

void GraphBuilder::take_turn(const void* object, TurnPurpose purpose, const void* pc) {
  const Id location = location_of_object(object);
  if (chooser_ != nullptr) chooser_->await_turn(location, purpose, pc);
  add_serial(location, Role::step);
}

void GraphBuilder::take_back_turn(const void* object) {
  const Id last = graph_.last_of(scheduler_.current());
  if (last != none && last + 1 == graph_.size() &&
      graph_[last].location == location_of_object(object))
    graph_.remove_last();
}

void GraphBuilder::release(const void* object) {
  const Id location = location_of_object(object);
  const Id last = graph_.last_of(scheduler_.current());
  if (last == none || graph_[last].location != location) add_serial(location, Role::helper);
}

void GraphBuilder::add_fence(std::memory_order order) {
  if (!is_sequential_) add({Kind::fence, scheduler_.current(), order}, Role::helper);
}

void GraphBuilder::begin_call() {
  calls_[scheduler_.current()].push_back({add({Kind::marker, scheduler_.current()}, Role::helper)});
}

void GraphBuilder::end_call() {
  calls_[scheduler_.current()].back().last = graph_.last_of(scheduler_.current());
}

void GraphBuilder::follow(std::uint32_t earlier, std::uint32_t later, Role role) {
  const Id source = graph_.last_of(earlier);
  if (source != none && earlier != later)
    add({Kind::follow, later, std::memory_order_relaxed, none, source}, role);
}

void GraphBuilder::give_up(const char* why) {
  note_gap(why);
  if (chooser_ != nullptr) scheduler_.end(End::cut_short);
}

}  // namespace jostle
