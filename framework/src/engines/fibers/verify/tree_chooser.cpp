#include "engines/fibers/verify/tree_chooser.hpp"

#include <algorithm>
#include <utility>

#include "support/random.hpp"

namespace jostle {
namespace {

std::uint64_t hash_of(Word value, const OwnStack& stack) {
  return folded(Word{stack.relative(static_cast<std::uint64_t>(value >> 64))} << 64 |
                stack.relative(static_cast<std::uint64_t>(value)));
}

std::uint64_t hash_of_arguments(const Atomic& atomic, const OwnStack& stack) {
  const auto orders =
      static_cast<std::uint64_t>(atomic.order) * 8 + static_cast<std::uint64_t>(atomic.on_failure);
  if (atomic.kind == AtomicKind::load) return orders;
  return mix(hash_of(atomic.operand, stack) + mix(hash_of(atomic.expected, stack) + orders)) +
         stack.relative(reinterpret_cast<std::uintptr_t>(atomic.expected_at));
}

}  // namespace

[[gnu::flatten]] TreeChooser::Source TreeChooser::choose_source(
    const GraphBuilder::Request& request) {
  const Atomic& atomic = request.atomic;
  if (!request.is_part_of_step) {
    parts_.symmetry.await_twin();
    cutter_.arrive(atomic.pc, atomic.number(), hash_of_arguments(atomic, parts_.log().stack));
  }
  std::optional<Source> source;
  for (Id from = 0, before = none; !source;) {
    const Id location = builder_.location_of(atomic);
    // The word has been mixed while the thread waited.
    if (std::exchange(before, location) != location) from = 0;
    source = choose(request, location, from, TurnPurpose::other);
  }
  if (request.is_part_of_step) {
    parts_.hypotheses.refute(Hypothesis::unread, Hypotheses::word_of(atomic.number()));
    return *source;
  }
  if (source->fails_spuriously) parts_.rare_events.take_spurious();
  const StepLog::Outcome outcome = outcome_of(atomic, *source);
  if (parts_.held.is_probing() && outcome.deed == StepLog::Deed::change)
    parts_.held.abandon_round();
  cutter_.complete_step(outcome);
  // A CAS that fails writes what it found, with no hook.
  if (const auto expected = reinterpret_cast<std::uintptr_t>(atomic.expected_at);
      expected != 0 && !atomic.writes_over(builder_.value_read(atomic, source->write)))
    parts_.log().add_access(expected, atomic.size, true,
                            parts_.scheduler.contexts().is_on_own_stack(expected));
  return *source;
}

void TreeChooser::await_turn(Id location, TurnPurpose purpose, const void* pc) {
  parts_.symmetry.await_twin();
  cutter_.arrive(pc, graph_.location(location).address, static_cast<std::uint64_t>(purpose));
  const Atomic update{AtomicKind::update, 0, nullptr, pc, std::memory_order_acq_rel};
  for (Id from = 0; !choose({update}, location, from, purpose);) continue;
  cutter_.complete_step(
      {.deed = StepLog::Deed::turn, .reads = purpose != TurnPurpose::racing_write});
}

[[gnu::flatten]] void TreeChooser::note_event(Id event) {
  if (event >= notes_.size()) notes_.resize(2 * std::size_t{event} + 1);
  const bool is_step = builder_.is_step(event);
  notes_[event] =
      is_step && graph_[event].location != none ? std::exchange(next_notes_, {}) : Notes();
  parts_.held.note_event(event);
  parts_.symmetry.note_event(event, is_step, parts_.held.is_probing());
}

void TreeChooser::take_back_turn() {
  parts_.log().take_back_visit();
  parts_.symmetry.take_back_turn();
}

StepLog::Outcome TreeChooser::outcome_of(const Atomic& atomic, Source source) const {
  if (atomic.kind == AtomicKind::store) {
    const bool is_read =
        parts_.hypotheses.is_refuted(Hypothesis::unread, Hypotheses::word_of(atomic.number()));
    return {.deed = is_read || atomic.size > sizeof(void*) ? StepLog::Deed::change
                                                           : StepLog::Deed::unread_store,
            .reads = false};
  }
  const Word old = builder_.value_read(atomic, source.write);
  StepLog::Outcome outcome{StepLog::Deed::read, true, source.fails_spuriously,
                           atomic.kind == AtomicKind::cas ? atomic.on_failure : atomic.order,
                           hash_of(old, parts_.log().stack)};
  if (!source.fails_spuriously && atomic.writes_over(old))
    outcome.deed =
        atomic.value_after(old) == old ? StepLog::Deed::idle_update : StepLog::Deed::change;
  if (outcome.deed != StepLog::Deed::change &&
      graph_.location(graph_[source.write].location).is_serial)
    outcome.deed = StepLog::Deed::turn;
  return outcome;
}

TreeChooser::Id TreeChooser::earliest_rival(const GraphBuilder::Request& request, Id location,
                                            Id from) const {
  const ExecutionGraph::Location& place = graph_.location(location);
  // If it has turned down all that an access could see, it cannot be the store that one waits for.
  if (place.is_serial) {
    const auto first = std::ranges::lower_bound(place.writes, from);
    return first == place.writes.end() ? none : *first + 1;
  }
  if (request.atomic.kind == AtomicKind::load) return none;
  Id earliest = none;
  for (const Id write :
       std::span(place.writes).subspan(builder_.oldest_option(request, location))) {
    if (write >= from && request.atomic.writes_over(graph_[write].value))
      earliest = std::min(earliest, write + 1);
  }
  return earliest;
}

void TreeChooser::let_earlier_ones_wait(Id location, Id earliest, TurnPurpose purpose) {
  const ExecutionGraph::Location& place = graph_.location(location);
  for (auto event = place.events.rbegin(); event != place.events.rend() && *event >= earliest;
       ++event) {
    const Notes& notes = notes_[*event];
    if (graph_.is_cause(*event, parts_.scheduler.current())) {
      if (place.is_serial) break;
    } else if (notes.choice != none &&
               !(notes.unlocks_mutex && purpose == TurnPurpose::block_for_lock)) {
      tree_.add_wait(notes.choice);
    }
  }
}

[[gnu::noinline]] void TreeChooser::list_options(const GraphBuilder::Request& request, Id location,
                                                 Id from) {
  const Atomic& atomic = request.atomic;
  const bool is_of_loop = !request.is_part_of_step && !graph_.location(location).is_serial;
  const auto add = [&](bool fails) {
    for (const Id write : builder_.list_options(request, location, from, fails)) {
      if (is_of_loop && atomic.kind == AtomicKind::load && parts_.symmetry.is_mirror_image(write))
        continue;
      const auto needless =
          is_of_loop
              ? parts_.idle_loops.foresee(parts_.log(), outcome_of(atomic, {write, fails})).needless
              : std::nullopt;
      if (!(needless && needless->may_wait_instead) && builder_.is_allowed(atomic, {write, fails}))
        options_.push_back(write | (fails ? spuriously : 0));
    }
  };
  options_.clear();
  if (atomic.size != 0) {
    add(false);
  } else if (graph_.latest_write(location) >= from) {
    options_.push_back(graph_.latest_write(location));
  }
  // An older store may rule out the very rounds that would show another to be coming.
  const bool must_wait = options_.empty() || options_[0] != graph_.latest_write(location);
  if (builder_.may_fail_spuriously(atomic) && parts_.rare_events.allows_spurious()) add(true);
  // With nobody left to store, to wait can only show that the thread spins for good.
  if (must_wait && (options_.empty() || !is_of_loop || !parts_.held.is_last_to_run() ||
                    may_spin_for_good(atomic, location)))
    options_.push_back(ChoiceTree::wait);
}

/// With the latest store, as far as can be told without a probe.

[[gnu::noinline]] bool TreeChooser::may_spin_for_good(const Atomic& atomic, Id location) {
  StepLog& log = parts_.log();
  const auto [is_known, needless] =
      parts_.idle_loops.foresee(log, outcome_of(atomic, {graph_.latest_write(location)}));
  return !is_known || (needless && needless->is_spin &&
                       !parts_.held.has_missed_write(parts_.scheduler.current(),
                                                     log.visits[needless->from].events));
}

std::optional<TreeChooser::Source> TreeChooser::choose(const GraphBuilder::Request& request,
                                                       Id location, Id& from, TurnPurpose purpose) {
  const Atomic& atomic = request.atomic;
  if (parts_.held.is_probing()) {
    if (parts_.held.may_skip_probe() && !may_spin_for_good(atomic, location))
      parts_.held.abandon_round();
    return next_notes_ = {}, Source{graph_.latest_write(location)};
  }
  const bool may_wait = (atomic.kind != AtomicKind::store || graph_.location(location).is_serial) &&
                        !request.is_part_of_step;
  const auto place = reinterpret_cast<std::uintptr_t>(atomic.pc) + parts_.scheduler.current() + 1;
  const std::uint32_t depth = tree_.depth();
  std::uint32_t option = none;
  if (tree_.is_repeating()) {
    option = tree_.repeat(place);
    const Id write = option & ~spuriously;
    if (option != ChoiceTree::wait &&
        (write >= graph_.size() || !graph_[write].writes() || graph_[write].location != location))
      tree_.note_divergence();
    if (tree_.has_diverged()) parts_.held.abandon_round();
  } else {
    let_earlier_ones_wait(location, earliest_rival(request, location, from), purpose);
    for (const auto& [mixed, old] : builder_.replaced()) {
      if (mixed == location) let_earlier_ones_wait(old, 0, purpose);
    }
    list_options(request, location, from);
    option = tree_.branch(options_, place);
  }

  if (option == ChoiceTree::wait) {
    from = graph_.size();
    parts_.held.await_write(location, atomic);
    return std::nullopt;
  }
  if (!request.is_part_of_step) {
    next_notes_ = {may_wait ? depth : none, purpose == TurnPurpose::unlock_mutex};
    cutter_.note_choice(depth, option == graph_.latest_write(location));
  }
  return Source{option & ~spuriously, (option & spuriously) != 0};
}

}  // namespace jostle
