#include "engines/fibers/memory/exact_model.hpp"

#include "engines/common/subject_code.hpp"

namespace jostle {

void ExactModel::begin_round(std::size_t threads, Time first_stamp) {
  CautiousModel::begin_round(threads, first_stamp);
  builder_.reset();
  has_graph_ = threads <= ExecutionGraph::most_threads;
  released_used_ = 0;
}

void ExactModel::leave_graph(const char* why) {
  builder_.give_up(why);
  has_graph_ = false;
  // The cautious model knows nothing of the stores so far.
  order_all_threads();
}

bool ExactModel::builds_graph() {
  if (!has_graph_ || scheduler_.is_alone()) return false;
  if (builder_.is_full())
    leave_graph("has a round of more than 4,000 events, such as an endless loop");
  return has_graph_;
}

void ExactModel::note_unknown_order(const char* what) {
  if (builds_graph()) leave_graph(what);
}

Effect ExactModel::perform(const Atomic& atomic) {
  if (builds_graph() && builder_.was_written_unseen(atomic))
    leave_graph("has an atomic that precompiled code writes");
  return builds_graph() ? add_access({atomic}) : CautiousModel::perform(atomic);
}

int ExactModel::read_futex(const int* word, const void* pc) {
  if (!builds_graph()) return *word;
  const Atomic load{AtomicKind::load, sizeof *word, const_cast<int*>(word), pc,
                    std::memory_order_relaxed};
  return static_cast<int>(add_access({.atomic = load, .is_part_of_step = true}).old);
}

[[gnu::flatten]] Effect ExactModel::add_access(const GraphBuilder::Request& request) {
  const Atomic& atomic = request.atomic;
  const ExecutionGraph& graph = builder_.graph();
  const GraphBuilder::Id source = builder_.choose_source(request);
  const GraphBuilder::Id latest = graph.latest_write(graph[source].location);
  Effect effect{.is_stale = source != latest,
                .latest_writer = graph[latest].thread,
                .latest = atomic.in_memory()};
  effect.old = effect.is_stale ? graph[source].value : effect.latest;
  effect.has_written = atomic.writes_over(effect.old);
  if (effect.has_written && atomic.strength == CasStrength::weak && !effect.is_stale &&
      !builder_.is_sequential())
    effect.has_written = scheduler_.choose_rare_event(Choice::spurious_failure, 2) == 0;
  effect.value = effect.has_written ? atomic.value_after(effect.old) : effect.old;
  // Memory holds the last store in modification order.
  if (effect.has_written && !effect.is_stale) atomic.put_in_memory(effect.value);
  add_to_clocks(atomic, builder_.add_access(request, source, effect));
  return effect;
}

VectorClock& ExactModel::released_by(GraphBuilder::Id store) {
  if (store >= released_.size()) released_.resize(2 * std::size_t{store} + 1);
  while (released_used_ <= store) released_[released_used_++].clear();
  return released_[store];
}

void ExactModel::add_to_clocks(const Atomic& atomic, GraphBuilder::Id id) {
  const ExecutionGraph& graph = builder_.graph();
  const ExecutionGraph::Event& event = graph[id];
  const ExecutionGraph::Location& location = graph.location(event.location);
  VectorClock& released = released_by(id);
  if (location.is_serial && location.events.size() == 1) {
    // The updates just before it are of the locations that this one replaces.
    for (GraphBuilder::Id at = event.previous; at != GraphBuilder::none && !builder_.is_step(at) &&
                                               graph[at].kind == GraphBuilder::Kind::update;
         at = graph[at].previous)
      gain(event.order, released_[graph[at].source]);
  }
  if (!event.writes()) return void(note_load(atomic, event.order, released_[event.source]));
  if (event.reads()) gain(event.order, released = released_[event.source]);
  note_store(atomic, event.order, released);
}

bool ExactModel::lacks_fence(const Atomic& load) const {
  // libstdc++ 12 lacks it before a notification, which the standard says is never lost.
  return has_graph_ && is_waiter_count(load.address);
}

void ExactModel::fence(std::memory_order order) {
  if (builds_graph()) builder_.add_fence(order);
  CautiousModel::fence(order);
}

void ExactModel::overwrite(const void* address, std::size_t bytes) {
  if (has_graph_) builder_.forget(address, bytes);
}

void ExactModel::forget(const void* address, std::size_t bytes) {
  CautiousModel::forget(address, bytes);
  overwrite(address, bytes);
}

void ExactModel::take_turn(const void* object, TurnPurpose purpose, const void* pc) {
  if (builds_graph()) builder_.take_turn(object, purpose, pc);
}

void ExactModel::take_back_turn(const void* object) {
  if (builds_graph()) builder_.take_back_turn(object);
}

void ExactModel::release(const void* object) {
  if (builds_graph()) builder_.release(object);
  CautiousModel::release(object);
}

void ExactModel::wake(std::uint32_t sleeper) {
  if (builds_graph()) builder_.order(scheduler_.current(), sleeper);
}

void ExactModel::start_thread(std::uint32_t child) {
  if (has_graph_ && child >= ExecutionGraph::most_threads) leave_graph("has more than 32 threads");
  if (builds_graph()) builder_.add_step(), builder_.order(scheduler_.current(), child);
  CautiousModel::start_thread(child);
}

void ExactModel::end_thread(const void* end) {
  if (builds_graph()) builder_.add_step();
  CautiousModel::end_thread(end);
}

void ExactModel::join_thread(std::uint32_t child, const void* end) {
  if (builds_graph()) builder_.join(child);
  CautiousModel::join_thread(child, end);
}

void ExactModel::order_threads(std::size_t count) {
  CautiousModel::order_threads(count);
  for (std::uint32_t thread = 1; has_graph_ && thread < count; ++thread) builder_.order(thread, 0);
  for (std::uint32_t thread = 1; has_graph_ && thread < count; ++thread) builder_.order(0, thread);
}

Time ExactModel::invoke() {
  if (has_graph_) builder_.begin_call();
  return CautiousModel::invoke();
}

Time ExactModel::respond() {
  if (has_graph_) builder_.end_call();
  return stamp();
}

/// The clocks assume that a foreign allocator synchronizes, so that its blocks do not race. The
/// graph, which decides what a load may miss, does not. So a call precedes another only by both.
Time ExactModel::known_at(const CallLog& calls, const LoggedCall& call, std::size_t thread) const {
  const Time by_clocks = CautiousModel::known_at(calls, call, thread);
  if (calls.threads() > ExecutionGraph::most_threads || thread == call.thread) return by_clocks;
  const auto spans = builder_.calls(calls.threads());
  if (call.number >= spans[call.thread].size()) return by_clocks;
  const ExecutionGraph& graph = builder_.graph();
  const std::int16_t known = graph[spans[call.thread][call.number].first].before.at(thread);
  for (std::size_t i = 0; i < spans[thread].size(); ++i) {
    const ExecutionGraph::Id last = spans[thread][i].last;
    if (last == ExecutionGraph::none || graph[last].number > known)
      return std::min(by_clocks, calls.at(thread, i).record.returned - 1);
  }
  return by_clocks;
}

}  // namespace jostle
