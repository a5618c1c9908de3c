// Atomic operations and fences, as steps.
#include "engines/fibers/runtime/simulator.hpp"
#include "intercept/real_atomics.hpp"

namespace jostle {
namespace {

Step step_of(StepKind kind, const Atomic& atomic, Word value, Word other = 0) {
  Step step{kind, static_cast<std::uint8_t>(atomic.order), atomic.size};
  step.address = reinterpret_cast<std::uintptr_t>(atomic.address);
  step.value = static_cast<std::uint64_t>(value);
  step.other = static_cast<std::uint64_t>(other);
  return step;
}

/// Gives the value as it was cut to the size.
Word put_value(const Atomic& atomic, Word value) {
  return with_typed_address(atomic, [&]<class T>(volatile T* at) -> Word {
    *at = static_cast<T>(value);
    return static_cast<T>(value);
  });
}

}  // namespace

/// Gives what memory holds once it is this fiber's turn.
[[gnu::always_inline]] inline Word FiberSimulator::begin_atomic(StepKind kind,
                                                                const Atomic& atomic) {
  before(kind, atomic.pc, atomic.address);
  touch(atomic.address, atomic.size, kind, atomic.pc);
  const Word value = with_typed_address(atomic, [](auto* at) -> Word { return *at; });
  if (builds_graph() && graph_.was_written_unseen(atomic, value))
    leave_graph("has an atomic that precompiled code writes");
  return value;
}

inline void FiberSimulator::note_effect(const Atomic& atomic, bool changes) {
  if (changes) return scheduler_.changed();
  scheduler_.looked(atomic.address, atomic.pc);
}

Word FiberSimulator::load(const Atomic& atomic) {
  // libstdc++ 12 lacks this fence before a notification, which the standard says is never lost.
  if (mode_.exact && is_waiter_count(atomic.address)) fence(std::memory_order_seq_cst, atomic.pc);
  const Word latest = begin_atomic(StepKind::load, atomic);
  if (builds_graph()) return access_exactly({atomic, GraphBuilder::Kind::read}).old;
  MemoryModel::Loaded loaded{latest, false, 0};
  if (mode_.weak) loaded = model_.load(atomic, latest, true);
  if (tracer_.is_on()) {
    Step step = step_of(StepKind::load, atomic, loaded.value, latest);
    step.weak = loaded.stale && loaded.value != latest;
    step.writer = loaded.latest_writer;
    tracer_.add(step, atomic.pc);
  }
  if (!loaded.stale) note_effect(atomic, false);
  return loaded.value;
}

void FiberSimulator::store(const Atomic& atomic, Word value) {
  const Word old = begin_atomic(StepKind::store, atomic);
  if (builds_graph())
    return void(access_exactly({atomic, GraphBuilder::Kind::write}, Update::exchange, value));
  put_value(atomic, value);
  sites_.note_write(atomic.pc, atomic.address, static_cast<std::uint64_t>(old),
                    static_cast<std::uint64_t>(value));
  if (mode_.weak) model_.store(atomic, old, value);
  if (tracer_.is_on()) tracer_.add(step_of(StepKind::store, atomic, value), atomic.pc);
  note_effect(atomic, old != value);
}

[[gnu::always_inline]] inline void FiberSimulator::write_update(const Atomic& atomic, Word old,
                                                                Word value) {
  value = put_value(atomic, value);
  sites_.note_write(atomic.pc, atomic.address, static_cast<std::uint64_t>(old),
                    static_cast<std::uint64_t>(value));
  if (mode_.weak) model_.update(atomic, old, value);
  if (tracer_.is_on()) tracer_.add(step_of(StepKind::update, atomic, old, value), atomic.pc);
  if (old != value) calls_.may_take_effect(thread());
  note_effect(atomic, old != value);
}

Word FiberSimulator::update(const Atomic& atomic, Update update, Word operand) {
  const Word old = begin_atomic(StepKind::update, atomic);
  if (builds_graph())
    return access_exactly({atomic, GraphBuilder::Kind::update}, update, operand).old;
  write_update(atomic, old, apply(update, old, operand));
  return old;
}

bool FiberSimulator::compare_exchange(const Atomic& atomic, Word& expected, Word desired,
                                      std::memory_order on_failure, bool weak) {
  const Word old = begin_atomic(StepKind::update, atomic);
  if (builds_graph()) {
    const Accessed accessed =
        access_exactly({atomic, GraphBuilder::Kind::update, expected, on_failure}, Update::exchange,
                       desired, weak);
    expected = accessed.old;
    return accessed.wrote;
  }
  if (old == expected && !(weak && mode_.weak && model_.fails_spuriously())) {
    sites_.note(atomic.pc, SiteLog::cas_succeeded);
    write_update(atomic, old, desired);
    return true;
  }
  sites_.note(atomic.pc, SiteLog::cas_failed);
  const Atomic failed{atomic.address, atomic.pc, atomic.size, on_failure};
  if (mode_.weak) model_.load(failed, old, false);
  if (tracer_.is_on()) {
    Step step = step_of(StepKind::failed_cas, failed, old, expected);
    step.weak = old == expected;
    tracer_.add(step, atomic.pc);
  }
  expected = old;
  note_effect(atomic, false);
  return false;
}

void FiberSimulator::fence(std::memory_order order, const void* pc) {
  // Under sequential consistency a fence does nothing, and is no step.
  if (!mode_.weak) return sites_.note(pc, SiteLog::executed);
  before(StepKind::fence, pc);
  if (builds_graph()) graph_.add_fence(order);
  model_.fence(order);
  if (tracer_.is_on()) tracer_.add({StepKind::fence, static_cast<std::uint8_t>(order)}, pc);
}

void FiberSimulator::fence_all_threads(const void* pc) {
  before(StepKind::fence, pc);
  if (builds_graph()) leave_graph("calls membarrier");
  if (mode_.weak) model_.barrier();
  if (tracer_.is_on())
    tracer_.add({StepKind::fence, static_cast<std::uint8_t>(std::memory_order_seq_cst)}, pc);
}

}  // namespace jostle
