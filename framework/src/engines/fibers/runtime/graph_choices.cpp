// Which store a load reads, and where a store goes in modification order.
#include "engines/fibers/runtime/graph_builder.hpp"

namespace jostle {

GraphBuilder::Id GraphBuilder::choose_source(const Request& request) {
  latest_choice_ = none;
  if (!is_walking()) return choose_at_random(request, location_of(request.atomic));
  if (request.kind != Kind::write && !request.is_part_of_step)
    stop_if_spinning(request.atomic.pc, request.atomic.address);
  Id from = 0;
  for (Id before = none;;) {
    const Id location = location_of(request.atomic);
    // The word has been mixed while the thread waited.
    if (std::exchange(before, location) != location) from = 0;
    if (const std::optional<Id> source =
            choose_in_tree(request, location, from, TurnPurpose::other))
      return *source;
  }
}

/// Those that coherence and the atomicity of updates allow, the latest first.
void GraphBuilder::list_options(const Request& request, Id location, Id from) {
  const ExecutionGraph::Location& place = graph_.location(location);
  const std::size_t oldest = place.is_serial || place.writes.size() == 1
                                 ? place.writes.size() - 1
                                 : graph_.oldest_visible(location, scheduler_.current());
  options_.clear();
  for (std::size_t position = place.writes.size(); position-- > oldest;) {
    const Id write = place.writes[position];
    const bool writes = request.kind != Kind::read &&
                        request.expected.value_or(graph_[write].value) == graph_[write].value;
    if (write >= from && !(writes && graph_.is_taken(write))) options_.push_back(write);
  }
}

[[gnu::noinline]] bool GraphBuilder::is_allowed(const Request& request, Id location, Id source) {
  if (source == graph_.latest_write(location)) return true;
  graph_.add(label_of(request, location, source, request.expected == graph_[source].value));
  const bool is_allowed = graph_.allows_last(is_sequential_);
  graph_.remove_last();
  return is_allowed;
}

GraphBuilder::Id GraphBuilder::choose_at_random(const Request& request, Id location) {
  list_options(request, location, 0);
  const Id chosen = options_[scheduler_.choose(Choice::store_to_read,
                                               static_cast<std::uint32_t>(options_.size()))];
  return is_allowed(request, location, chosen) ? chosen : options_[0];
}

void GraphBuilder::let_earlier_ones_wait(Id location, Id from, TurnPurpose purpose) {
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
        tree_->add_wait(notes.choice);
    }
  };
  if (first_option != none) look_at(location, first_option + 1);
  for (const auto& [mixed, old] : replaced_) {
    if (mixed == location) look_at(old, 0);
  }
}

std::optional<GraphBuilder::Id> GraphBuilder::choose_in_tree(const Request& request, Id location,
                                                             Id& from, TurnPurpose purpose) {
  const bool is_serial = graph_.location(location).is_serial;
  const bool may_wait = (request.kind != Kind::write || is_serial) && !request.is_part_of_step;
  const auto place = reinterpret_cast<std::uintptr_t>(request.atomic.pc) + scheduler_.current() + 1;
  const std::uint32_t depth = tree_->depth();
  Id source = none;
  if (tree_->is_repeating()) {
    source = tree_->repeat(place);
    if (source != ChoiceTree::wait && (source >= graph_.size() || !graph_[source].writes() ||
                                       graph_[source].location != location))
      tree_->note_divergence();
    if (tree_->has_diverged()) scheduler_.end(End::cut_short);
  } else {
    if (request.kind != Kind::read || is_serial) let_earlier_ones_wait(location, from, purpose);
    list_options(request, location, from);
    std::erase_if(options_, [&](Id option) { return !is_allowed(request, location, option); });
    // An older store may rule out the very rounds that would show another to be coming.
    if (options_.empty() || options_[0] != graph_.latest_write(location))
      options_.push_back(ChoiceTree::wait);
    source = tree_->branch(options_, place);
  }
  if (source != ChoiceTree::wait) {
    latest_choice_ = may_wait ? depth : none;
    return source;
  }
  from = graph_.size();
  waiters_.emplace_back(scheduler_.current(), location);
  scheduler_.suspend();
  return std::nullopt;
}

void GraphBuilder::stop_if_spinning(const void* pc, const volatile void* address) {
  const SpinWatch::Verdict verdict =
      spins_.visit(scheduler_.current(), pc, address, graph_.size(), scheduler_.unusual_choices());
  if (verdict == SpinWatch::Verdict::goes_on) return;
  if (verdict == SpinWatch::Verdict::counts)
    note_gap("has a loop that waits, and counts its tries or reads the clock");
  for (;;) scheduler_.suspend();
}

}  // namespace jostle
