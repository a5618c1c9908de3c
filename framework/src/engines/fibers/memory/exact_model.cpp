#include "engines/fibers/memory/exact_model.hpp"

#include "engines/common/subject_code.hpp"

namespace jostle {

void ExactModel::begin_round(std::size_t threads, Time first_stamp) {
  CautiousModel::begin_round(threads, first_stamp);
  builder_.reset();
  has_graph_ = threads <= ExecutionGraph::most_threads;
  released_used_ = 0;
  most_events_ = most_events_of_a_sample;
  before_racing_free_ = GraphBuilder::none;
}

[[gnu::noinline]] void ExactModel::leave_graph(const char* why) {
  builder_.give_up(why);
  has_graph_ = false;
  // The cautious model knows nothing of the stores so far.
  order_all_threads();
}

bool ExactModel::builds_graph() {
  if (!has_graph_ || scheduler_.is_alone()) return false;
  if (builder_.graph().size() >= most_events_)
    leave_graph("has a round of more than 250,000 events, such as an endless loop");
  return has_graph_;
}

void ExactModel::note_unknown_order(const char* what) {
  if (builds_graph()) leave_graph(what);
}

[[gnu::flatten]] Effect ExactModel::perform(const Atomic& atomic) {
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

Effect ExactModel::add_access(const GraphBuilder::Request& request) {
  const Atomic& atomic = request.atomic;
  const ExecutionGraph& graph = builder_.graph();
  const auto [source, fails_spuriously] = builder_.choose_source(request);
  const GraphBuilder::Id latest = graph.latest_write(graph[source].location);
  Effect effect{.is_stale = source != latest,
                .latest_writer = graph[latest].thread,
                .latest = atomic.in_memory()};
  effect.old = effect.is_stale ? graph[source].value : effect.latest;
  effect.has_written = !fails_spuriously && atomic.writes_over(effect.old);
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
      released_[event.source].join(released_[graph[at].source]);
  }
  if (event.kind == GraphBuilder::Kind::update) released = released_[event.source];
  if (!event.stores()) return void(note_load(atomic, event.order, released_[event.source]));
  if (event.loads()) gain(event.order, released);
  note_store(atomic, event.order, released);
}

void ExactModel::fence(std::memory_order order) {
  if (builds_graph()) builder_.add_fence(order);
  CautiousModel::fence(order);
}

void ExactModel::overwrite(const void* address, std::size_t bytes) {
  if (has_graph_) builder_.forget(address, bytes);
}

void ExactModel::free(const void* block, std::size_t bytes, const void* pc) {
  const std::size_t races_so_far = races().size();
  CautiousModel::free(block, bytes, pc);
  overwrite(block, bytes);
  if (has_graph_ && races().size() > races_so_far && before_racing_free_ == GraphBuilder::none)
    before_racing_free_ = builder_.graph().last_of(scheduler_.current());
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

void ExactModel::acquire(const void* object) {
  if (builds_graph()) builder_.acquire(object);
  CautiousModel::acquire(object);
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
  const std::int32_t known = graph.known_at(spans[call.thread][call.number].first, thread);
  for (std::size_t i = 0; i < spans[thread].size(); ++i) {
    const ExecutionGraph::Id last = spans[thread][i].last;
    if (last == ExecutionGraph::none || graph[last].number > known)
      return std::min(by_clocks, calls.at(thread, i).record.returned - 1);
  }
  return by_clocks;
}

}  // namespace jostle
