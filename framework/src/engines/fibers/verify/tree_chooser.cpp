#include "engines/fibers/verify/tree_chooser.hpp"

namespace jostle {

void TreeChooser::begin_round() {
  waiters_.clear();
  spins_from_.fill(none);
  next_notes_ = {};
  has_stopped_one_ = is_inconclusive_ = false;
}

TreeChooser::Id TreeChooser::choose_source(const GraphBuilder::Request& request) {
  const Atomic& atomic = request.atomic;
  if (atomic.kind != AtomicKind::store && !request.is_part_of_step)
    stop_if_spinning(atomic.pc, atomic.address);
  Id from = 0;
  for (Id before = none;;) {
    const Id location = builder_.location_of(atomic);
    // The word has been mixed while the thread waited.
    if (std::exchange(before, location) != location) from = 0;
    if (const std::optional<Id> source = choose(request, location, from, TurnPurpose::other))
      return *source;
  }
}

void TreeChooser::await_turn(Id location, TurnPurpose purpose, const void* pc) {
  stop_if_spinning(pc, reinterpret_cast<const void*>(graph_.location(location).address));
  const Atomic update{AtomicKind::update, 0, nullptr, pc, std::memory_order_acq_rel};
  for (Id from = 0; !choose({update}, location, from, purpose);) continue;
}

void TreeChooser::note_event(Id event) {
  if (event >= notes_.size()) notes_.resize(2 * std::size_t{event} + 1);
  notes_[event] = builder_.is_step(event) ? std::exchange(next_notes_, {}) : Notes();
  if (!graph_[event].writes() || waiters_.empty()) return;
  std::erase_if(waiters_, [&](const auto& waiter) {
    const bool is_over = waiter.second == graph_[event].location;
    if (is_over) scheduler_.set_state(waiter.first, Fiber::State::runnable);
    return is_over;
  });
}

void TreeChooser::let_earlier_ones_wait(Id location, Id from, TurnPurpose purpose) {
  // If it has turned down all that an access could see, it cannot be the store that one waits for.
  Id first_option = none;
  for (const Id write : graph_.location(location).writes) {
    if (write >= from) first_option = std::min(first_option, write);
  }
  const auto look_at = [&](Id each, Id earliest) {
    for (const Id event : graph_.location(each).events) {
      const Notes& notes = notes_[event];
      if (notes.choice != none && event >= earliest &&
          !graph_.is_cause(event, scheduler_.current()) &&
          !(notes.unlocks_mutex && purpose == TurnPurpose::block_for_lock))
        tree_.add_wait(notes.choice);
    }
  };
  if (first_option != none) look_at(location, first_option + 1);
  for (const auto& [mixed, old] : builder_.replaced()) {
    if (mixed == location) look_at(old, 0);
  }
}

std::optional<TreeChooser::Id> TreeChooser::choose(const GraphBuilder::Request& request,
                                                   Id location, Id& from, TurnPurpose purpose) {
  const Atomic& atomic = request.atomic;
  const bool is_serial = graph_.location(location).is_serial;
  const bool may_wait = (atomic.kind != AtomicKind::store || is_serial) && !request.is_part_of_step;
  const auto place = reinterpret_cast<std::uintptr_t>(atomic.pc) + scheduler_.current() + 1;
  const std::uint32_t depth = tree_.depth();
  Id source = none;
  if (tree_.is_repeating()) {
    source = tree_.repeat(place);
    if (source != ChoiceTree::wait && (source >= graph_.size() || !graph_[source].writes() ||
                                       graph_[source].location != location))
      tree_.note_divergence();
    if (tree_.has_diverged()) scheduler_.end(End::cut_short);
  } else {
    if (atomic.kind != AtomicKind::load || is_serial)
      let_earlier_ones_wait(location, from, purpose);
    std::vector<Id>& options = builder_.list_options(atomic, location, from);
    std::erase_if(options,
                  [&](Id option) { return !builder_.is_allowed(atomic, location, option); });
    // An older store may rule out the very rounds that would show another to be coming.
    if (options.empty() || options[0] != graph_.latest_write(location))
      options.push_back(ChoiceTree::wait);
    source = tree_.branch(options, place);
  }
  if (source != ChoiceTree::wait) {
    next_notes_ = {may_wait ? depth : none, purpose == TurnPurpose::unlock_mutex};
    return source;
  }
  from = graph_.size();
  waiters_.emplace_back(scheduler_.current(), location);
  scheduler_.suspend();
  return std::nullopt;
}

void TreeChooser::stop_if_spinning(const void* pc, const volatile void* address) {
  const std::uint32_t thread = scheduler_.current();
  const SpinDetector::Proof proof = scheduler_.spins().visit(
      scheduler_.self().spin, thread, pc, address, {graph_.size(), scheduler_.rare_events()});
  if (proof.repeats) {
    spins_from_.at(thread) = proof.repeats->events;
    has_stopped_one_ = true;
    is_inconclusive_ |= proof.repeats->rare_events != scheduler_.rare_events();
  } else if (proof.counts) {
    is_inconclusive_ = true;
    builder_.note_gap("has a loop that waits, and counts its tries or reads the clock");
  }
  while (proof.repeats || proof.counts) scheduler_.suspend();
}

bool TreeChooser::is_redundant() const {
  for (Id id = 0; has_stopped_one_ && id < graph_.size(); ++id) {
    if (graph_[id].number == 0 || !graph_[id].reads() || !is_spin(id)) continue;
    const std::span<const Id> writes = graph_.location(graph_[id].location).writes;
    for (const Id later : writes.subspan(graph_[graph_[id].source].position + 1)) {
      if (!is_spin(later)) return true;
    }
  }
  return !waiters_.empty() || is_inconclusive_;
}

}  // namespace jostle
