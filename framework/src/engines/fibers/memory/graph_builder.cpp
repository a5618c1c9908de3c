#include "engines/fibers/memory/graph_builder.hpp"

namespace jostle {

void GraphBuilder::reset() {
  graph_.clear();
  words_.clear();
  objects_.clear();
  replaced_.clear();
  notified_.clear();
  is_in_order_ = true;
  for (std::vector<CallSpan>& each : calls_) each.clear();
}

GraphBuilder::Id GraphBuilder::location_of(const Atomic& atomic) {
  const std::uintptr_t address = atomic.number();
  const Id known = words_[address][address % 8] - 1;
  if (known == none) return replace_locations(atomic);
  const ExecutionGraph::Location& location = graph_.location(known);
  if (location.is_serial && address + atomic.size <= location.address + location.size) return known;
  if (location.address != address || location.size != atomic.size) return replace_locations(atomic);
  graph_.set_latest_value(known, atomic.in_memory());
  return known;
}

bool GraphBuilder::was_written_unseen(const Atomic& atomic) {
  const std::uintptr_t address = atomic.number();
  const Id known = words_[address][address % 8] - 1;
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
    std::array<Id, 8>* word = nullptr;
    for (std::uintptr_t byte = first; byte < end; ++byte) {
      if (word == nullptr || byte % 8 == 0) word = &words_[byte];
      visit((*word)[byte % 8]);
    }
  };
  options_.clear();
  for_each_byte([&](Id old) {
    if (old != 0 && std::ranges::count(options_, old - 1U) == 0) options_.push_back(old - 1U);
  });
  for (const Id old : options_) {
    first = std::min(first, graph_.location(old).address);
    end = std::max(end, graph_.location(old).address + graph_.location(old).size);
  }
  const Id made = graph_.add_location(first, end - first, ExecutionGraph::Serial{!options_.empty()},
                                      atomic.in_memory());
  for_each_byte([&](Id& location) { location = made + 1; });
  has_mixed_sizes_ |= !options_.empty();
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

GraphBuilder::Id GraphBuilder::add_serial(Id location, Role role, std::memory_order order,
                                          ExecutionGraph::Sides sides) {
  if (graph_.location(location).events.empty()) {
    // It carries on the release sequences of the locations that it replaces.
    for (const auto& [mixed, old] : replaced_) {
      if (mixed == location)
        graph_.inherit_releases(location, add_serial(old, Role::helper, std::memory_order_relaxed,
                                                     ExecutionGraph::neither));
    }
  }
  const Id latest = graph_.latest_write(location);
  return add(
      {Kind::update, scheduler_.current(), order, location, latest, graph_[latest].value, sides},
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

std::uint32_t GraphBuilder::oldest_option(const Request& request, Id location) const {
  const ExecutionGraph::Location& place = graph_.location(location);
  if (place.is_serial || place.writes.size() == 1)
    return static_cast<std::uint32_t>(place.writes.size() - 1);
  std::uint32_t oldest = graph_.oldest_visible(location, scheduler_.current());
  for (const Id write :
       std::span(notified_).first(request.is_part_of_step ? notified_.size() : 0)) {
    if (graph_[write].location == location) oldest = std::max(oldest, graph_[write].position);
  }
  return oldest;
}

std::vector<GraphBuilder::Id>& GraphBuilder::list_options(const Request& request, Id location,
                                                          Id from, bool fails_spuriously) {
  const Atomic& atomic = request.atomic;
  const ExecutionGraph::Location& place = graph_.location(location);
  const std::size_t oldest = oldest_option(request, location);
  options_.clear();
  for (std::size_t position = place.writes.size(); position-- > oldest;) {
    const Id write = place.writes[position];
    const bool may_write = atomic.writes_over(value_read(atomic, write));
    if (write >= from && (fails_spuriously ? may_write : !(may_write && graph_.is_taken(write))))
      options_.push_back(write);
  }
  return options_;
}

[[gnu::noinline]] bool GraphBuilder::is_allowed(const Atomic& atomic, Source source) {
  const ExecutionGraph::Event& write = graph_[source.write];
  if (source.write == graph_.latest_write(write.location)) return true;
  graph_.add(
      label_of(atomic, source.write,
               {.has_written = !source.fails_spuriously && atomic.writes_over(write.value)}));
  const bool is_allowed = is_sequential_ ? graph_.is_last_sequential() : graph_.allows_last();
  graph_.remove_last();
  return is_allowed;
}

GraphBuilder::Source GraphBuilder::choose_source(const Request& request) {
  if (chooser_ != nullptr) return chooser_->choose_source(request);
  const Id location = location_of(request.atomic);
  const bool fails = may_fail_spuriously(request.atomic) &&
                     !list_options(request, location, 0, true).empty() &&
                     scheduler_.choose_rare_event(Choice::spurious_failure, 2) == 1;
  list_options(request, location, 0, fails);
  const Source chosen{options_[scheduler_.choose(Choice::store_to_read,
                                                 static_cast<std::uint32_t>(options_.size()))],
                      fails};
  return is_allowed(request.atomic, chosen) ? chosen : Source{graph_.latest_write(location)};
}

GraphBuilder::Id GraphBuilder::add_access(const Request& request, Id source, const Effect& effect) {
  const Atomic& atomic = request.atomic;
  Role role = request.is_part_of_step ? Role::helper : Role::step;
  if (!effect.has_written && atomic.writes_over(effect.old)) role = Role::spurious_failure;
  const ExecutionGraph::Label label = label_of(atomic, source, effect);
  is_in_order_ &= !effect.is_stale;
  if (!graph_.location(label.location).is_serial) return add(label, role);
  const int sides = (label.reads() ? ExecutionGraph::as_load : 0) |
                    (label.writes() ? ExecutionGraph::as_store : 0);
  return add_serial(label.location, role, label.order, static_cast<ExecutionGraph::Sides>(sides));
}

void GraphBuilder::take_turn(const void* object, TurnPurpose purpose, const void* pc) {
  const Id location = location_of_object(object);
  if (chooser_ != nullptr) chooser_->await_turn(location, purpose, pc);
  if (purpose == TurnPurpose::racing_read || purpose == TurnPurpose::racing_write) {
    add_serial(
        location, Role::step, std::memory_order_relaxed,
        purpose == TurnPurpose::racing_read ? ExecutionGraph::as_load : ExecutionGraph::as_store);
    return;
  }
  add_serial(location, Role::step, std::memory_order_acq_rel,
             purpose == TurnPurpose::ordered ? ExecutionGraph::both : ExecutionGraph::neither);
  if (purpose != TurnPurpose::notify_atomic) return;
  const auto address = reinterpret_cast<std::uintptr_t>(object);
  if (const Id word = words_[address][address % 8] - 1; word != none)
    notified_.push_back(
        graph_.location(word).writes[graph_.oldest_visible(word, scheduler_.current())]);
}

bool GraphBuilder::is_last_turn_on(const void* object) const {
  const Id last = graph_.last_of(scheduler_.current());
  if (last == none || graph_[last].location == none) return false;
  const ExecutionGraph::Location& location = graph_.location(graph_[last].location);
  return location.size == 0 && location.address == reinterpret_cast<std::uintptr_t>(object);
}

void GraphBuilder::take_back_turn(const void* object) {
  if (!is_last_turn_on(object) || graph_.last_of(scheduler_.current()) + 1 != graph_.size()) return;
  graph_.remove_last();
  if (chooser_ != nullptr) chooser_->take_back_turn();
}

void GraphBuilder::acquire(const void* object) {
  if (is_last_turn_on(object)) graph_.add_side(scheduler_.current(), ExecutionGraph::as_load);
}

void GraphBuilder::release(const void* object) {
  if (is_last_turn_on(object))
    return graph_.add_side(scheduler_.current(), ExecutionGraph::as_store);
  add_serial(location_of_object(object), Role::helper, std::memory_order_acq_rel,
             ExecutionGraph::as_store);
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
  Id source = graph_.last_of(earlier);
  if (source == none || earlier == later) return;
  // RC11 orders a seq_cst access before another thread's only by way of a later event.
  if (graph_[source].location != none && graph_[source].order == std::memory_order_seq_cst)
    source = add({Kind::boundary, earlier}, Role::helper);
  add({Kind::follow, later, std::memory_order_relaxed, none, source}, role);
}

void GraphBuilder::give_up(const char* why) {
  note_gap(why);
  if (chooser_ != nullptr) scheduler_.end(End::cut_short);
}

}  // namespace jostle
