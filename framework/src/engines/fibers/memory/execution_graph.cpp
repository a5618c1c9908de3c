#include "engines/fibers/memory/execution_graph.hpp"

#include <utility>

namespace jostle {

void ExecutionGraph::clear() {
  size_ = locations_used_ = seq_cst_events_ = 0;
  last_.fill(none);
}

ExecutionGraph::Event& ExecutionGraph::append(const Label& label) {
  if (size_ == events_.size()) events_.emplace_back();
  Event& event = events_[size_++];
  // A copy in one piece would stall on the stores that have just made the label.
  static_cast<Label&>(event) = {label.kind,   label.thread, label.order, label.location,
                                label.source, label.value,  label.sides};
  event.first_reader = event.next_reader = none;
  event.position = 0;
  return event;
}

ExecutionGraph::Id ExecutionGraph::add_location(std::uintptr_t address, std::size_t size,
                                                Serial serial, Word value) {
  if (locations_used_ == locations_.size()) locations_.emplace_back();
  Location& location = locations_[locations_used_];
  location.address = address;
  location.size = size;
  location.is_serial = serial == Serial::yes;
  location.writes.assign(1, size_);
  location.events.clear();
  Event& first = append({Kind::write, 0, std::memory_order_relaxed, locations_used_, none, value});
  first.number = 0;
  first.previous = first.latest_release_fence = none;
  for (Clock* clock : {&first.causes, &first.before, &first.released}) assign(*clock, nullptr);
  return locations_used_++;
}

void ExecutionGraph::synchronize(Event& event, Id id) const {
  if (event.kind == Kind::follow) join(event.before, events_[event.source].before);
  if (event.loads() && acquires(event.order)) join(event.before, events_[event.source].released);
  if (event.kind == Kind::fence) {
    for (Id at = event.previous; at != none && acquires(event.order); at = events_[at].previous) {
      const Event& earlier = events_[at];
      if (earlier.kind == Kind::fence && acquires(earlier.order)) break;
      if (earlier.loads()) join(event.before, events_[earlier.source].released);
    }
    if (releases(event.order)) event.latest_release_fence = id;
  }
  if (event.writes()) {
    Id releaser = releases(event.order) ? id : event.latest_release_fence;
    if (!event.stores()) releaser = none;
    assign(event.released, releaser == none ? nullptr : &events_[releaser].before);
    // Since C++20 only updates continue a release sequence.
    if (event.kind == Kind::update) join(event.released, events_[event.source].released);
    if (releaser == id) event.released[event.thread] = event.number;
  }
  // Last, since a load of the whole clock would stall on this store.
  event.before[event.thread] = event.number;
}

void ExecutionGraph::renumber_from(Location& location, std::uint32_t position) {
  for (; position < location.writes.size(); ++position)
    events_[location.writes[position]].position = position;
}

void ExecutionGraph::add_side(std::uint32_t thread, Sides side) {
  Event& event = events_[last_[thread]];
  event.sides = static_cast<Sides>(event.sides | side);
  synchronize(event, last_[thread]);
}

[[gnu::noinline]] void ExecutionGraph::widen_clocks(std::uint32_t thread) {
  for (; threads_ <= thread; threads_ += lanes) {
    for (Event& event : std::span(events_).first(size_)) {
      for (Clock* clock : {&event.causes, &event.before, &event.released})
        put_lanes(*clock, threads_, Lanes{});
    }
  }
}

ExecutionGraph::Id ExecutionGraph::add(const Label& label) {
  if (label.thread >= threads_) widen_clocks(label.thread);
  seq_cst_events_ += label.order == std::memory_order_seq_cst ? 1 : 0;
  const Id id = size_;
  Event& event = append(label);
  event.previous = std::exchange(last_[label.thread], id);
  if (event.previous == none) {
    event.number = 1;
    event.latest_release_fence = none;
    assign(event.causes, nullptr), assign(event.before, nullptr);
  } else {
    const Event& previous = events_[event.previous];
    event.number = previous.number + 1;
    event.latest_release_fence = previous.latest_release_fence;
    assign(event.causes, &previous.causes), assign(event.before, &previous.before);
  }
  if (event.reads() || event.kind == Kind::follow) join(event.causes, events_[event.source].causes);
  event.causes[label.thread] = event.number;
  synchronize(event, id);
  if (event.location == none) return id;
  Location& location = locations_[event.location];
  location.events.push_back(id);
  Event& source = events_[event.source];
  if (event.writes()) {
    location.writes.insert(location.writes.begin() + source.position + 1, id);
    renumber_from(location, source.position + 1);
  } else {
    event.next_reader = std::exchange(source.first_reader, id);
  }
  return id;
}

void ExecutionGraph::remove_last() {
  const Event& event = events_[--size_];
  last_[event.thread] = event.previous;
  seq_cst_events_ -= event.order == std::memory_order_seq_cst ? 1 : 0;
  if (event.location == none) return;
  Location& location = locations_[event.location];
  location.events.pop_back();
  if (event.writes()) {
    location.writes.erase(location.writes.begin() + event.position);
    renumber_from(location, event.position);
  } else {
    events_[event.source].first_reader = event.next_reader;
  }
}

bool ExecutionGraph::is_taken(Id write) const {
  const std::vector<Id>& writes = locations_[events_[write].location].writes;
  const std::uint32_t next = events_[write].position + 1;
  return next < writes.size() && events_[writes[next]].kind == Kind::update;
}

}  // namespace jostle
