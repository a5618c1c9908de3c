// Atomic operations in a round that builds an execution graph.
#include "engines/fibers/runtime/simulator.hpp"

namespace jostle {

void FiberSimulator::leave_graph(const char* why) {
  graph_.note_gap(why);
  if (graph_.is_walking()) scheduler_.end(End::cut_short);
  // The cautious model takes over, and knows nothing of the stores so far.
  mode_.exact = false;
  model_.barrier();
}

bool FiberSimulator::has_room_in_graph() {
  if (graph_.is_full())
    leave_graph("has a round of more than 4,000 events, such as an endless loop");
  return mode_.exact;
}

void FiberSimulator::model_access(const GraphBuilder::Request& request, GraphBuilder::Id id) {
  const ExecutionGraph::Event& event = graph_.graph()[id];
  const ExecutionGraph::Location& location = graph_.graph().location(event.location);
  Atomic atomic = request.atomic;
  atomic.order = event.order;
  if (location.is_serial && location.events.size() == 1) {
    // The updates just before it are of the locations that this one replaces.
    for (GraphBuilder::Id at = event.previous;
         at != GraphBuilder::none && !graph_.notes(at).is_step &&
         graph_.graph()[at].kind == GraphBuilder::Kind::update;
         at = graph_.graph()[at].previous)
      model_.load_given(atomic, graph_.graph()[at].source);
  }
  if (event.reads()) model_.load_given(atomic, event.source);
  if (event.writes())
    model_.store_given(atomic, id, event.reads() ? std::optional(event.source) : std::nullopt);
}

[[gnu::flatten]] FiberSimulator::Accessed FiberSimulator::access_exactly(
    const GraphBuilder::Request& request, Update update, Word operand, bool may_fail) {
  using Kind = GraphBuilder::Kind;
  const Atomic& atomic = request.atomic;
  const StepKind kind = request.kind == Kind::read    ? StepKind::load
                        : request.kind == Kind::write ? StepKind::store
                                                      : StepKind::update;
  const ExecutionGraph& graph = graph_.graph();
  const GraphBuilder::Id source = graph_.choose_source(request);
  // It may have been freed while the thread waited.
  touch(atomic.address, atomic.size, kind, atomic.pc);
  model_.at_step(tracer_.next_step());
  const GraphBuilder::Id latest_write = graph.latest_write(graph[source].location);
  const bool is_latest = source == latest_write;
  const Word latest = with_typed_address(atomic, [](auto* at) -> Word { return *at; });
  const Word old = is_latest ? latest : graph[source].value;
  bool writes = request.kind != Kind::read && request.expected.value_or(old) == old;
  if (writes && may_fail && is_latest &&
      graph_.order_of(std::memory_order_relaxed) == std::memory_order_relaxed)
    writes = scheduler_.choose_unusual(Choice::spurious_failure, 2) == 0;
  const Word value = with_typed_address(atomic, [&]<class T>(volatile T* at) -> Word {
    const auto cut = static_cast<T>(apply(update, old, operand));
    // Memory holds the last store in modification order.
    if (writes && is_latest) *at = cut;
    return cut;
  });
  model_access(request, graph_.add_access(request, source, writes, writes ? value : old));
  if (request.expected)
    sites_.note(atomic.pc, writes ? SiteLog::cas_succeeded : SiteLog::cas_failed);
  if (tracer_.is_on() && !request.is_part_of_step) {
    const bool fails = request.expected && !writes;
    Step step{fails ? StepKind::failed_cas : kind,
              static_cast<std::uint8_t>(fails ? request.on_failure : atomic.order), atomic.size};
    step.address = reinterpret_cast<std::uintptr_t>(atomic.address);
    step.value = static_cast<std::uint64_t>(kind == StepKind::store ? value : old);
    step.other = static_cast<std::uint64_t>(fails ? *request.expected : writes ? value : latest);
    step.weak = fails ? old == *request.expected : writes ? !is_latest : old != latest;
    step.writer = graph[latest_write].thread;
    tracer_.add(step, atomic.pc);
  }
  if (writes && old != value) {
    graph_.note_effect();
    if (kind == StepKind::update) calls_.may_take_effect(thread());
    scheduler_.changed();
  } else if (is_latest && !graph_.is_walking()) {
    scheduler_.looked(atomic.address, atomic.pc);
  }
  return {old, writes};
}

int FiberSimulator::read_futex(const int* word, const void* pc) {
  if (!builds_graph()) return *word;
  const Atomic atomic{const_cast<int*>(word), pc, sizeof *word, std::memory_order_relaxed};
  return static_cast<int>(
      access_exactly({.atomic = atomic, .kind = GraphBuilder::Kind::read, .is_part_of_step = true})
          .old);
}

void FiberSimulator::order_threads(std::size_t count) {
  if (!mode_.weak) return;
  model_.order_threads(count);
  for (std::uint32_t thread = 1; mode_.exact && thread < count; ++thread) graph_.order(thread, 0);
  for (std::uint32_t thread = 1; mode_.exact && thread < count; ++thread) graph_.order(0, thread);
}

}  // namespace jostle
