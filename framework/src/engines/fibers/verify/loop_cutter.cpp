#include "engines/fibers/verify/loop_cutter.hpp"

#include "engines/fibers/code/live_state.hpp"
#include "support/random.hpp"

namespace jostle {
namespace {

constexpr std::uint32_t length_of_loop = (1U << 24) - 1;

}  // namespace

[[gnu::noinline]] std::uint64_t LoopCutter::state_at(const void* pc, std::uint64_t step) const {
  Scheduler& scheduler = parts_.scheduler;
  const std::uint64_t frames = hash_of_live_state(pc, parts_.log().stack);
  if (frames == 0) return 0;
  const std::vector<StepLog::Visit>& visits = parts_.log().visits;
  // Within a wait on a condition variable, the engine keeps how it ended.
  if (!visits.empty() && visits.back().pc == pc &&
      visits.back().outcome.deed == StepLog::Deed::turn)
    step += mix(static_cast<std::uint64_t>(scheduler.self().wakeup));
  return mix(frames + mix(step + static_cast<std::uint64_t>(scheduler.self().spin.locks))) | 1;
}

StepLog& LoopCutter::add_visit(const void* pc, std::uintptr_t address, std::uint64_t state) {
  StepLog& log = parts_.log();
  StepLog::Visit& visit = log.add_visit();
  visit.state = state, visit.pc = pc, visit.address = address;
  visit.locks_held = parts_.scheduler.self().spin.locks_held;
  visit.events = parts_.builder.graph().size();
  visit.rare_events = parts_.rare_events.count();
  return log;
}

void LoopCutter::arrive(const void* pc, std::uintptr_t address, std::uint64_t arguments) {
  ChoiceTree& tree = parts_.tree;
  Thread& own = threads_[parts_.scheduler.current()];
  const StepLog& log = parts_.log();
  if (log.idle_from == log.visits.size()) settle_idle_steps(own);
  if (log.visits.empty()) own.places.reset();
  const std::size_t place = mix(reinterpret_cast<std::uintptr_t>(pc) + address) % own.places.size();
  // Hashing the state takes longer than the step. It cannot be kept from an earlier round, which
  // left other bytes on the stack.
  const bool needs_state = parts_.held.is_probing() || !tree.is_next_settled() || own.places[place];
  own.places.set(place);
  if (!parts_.held.is_probing()) own.idle_steps.push_back(tree.depth());
  stop_if_needed(add_visit(
      pc, address, needs_state ? state_at(pc, mix(log.stack.relative(address)) + arguments) : 0));
}

void LoopCutter::begin_round() {
  for (Thread& thread : threads_) thread.idle_steps.clear();
}

void LoopCutter::settle_idle_steps(Thread& thread) {
  for (const std::uint32_t depth : thread.idle_steps) parts_.tree.settle(depth);
  thread.idle_steps.clear();
}

void LoopCutter::complete_step(const StepLog::Outcome& outcome) {
  parts_.log().complete_visit(outcome);
  if (outcome.deed == StepLog::Deed::change)
    settle_idle_steps(threads_[parts_.scheduler.current()]);
}

void LoopCutter::arrive_at_end(std::uint64_t result) {
  if (parts_.held.is_probing()) parts_.held.abandon_round();
  stop_if_needed(add_visit(nullptr, 0, mix(result + 1) | 1));
  // Or the next thread's stop would be taken for this one's.
  ChoiceTree& tree = parts_.tree;
  constexpr std::uint32_t goes_on = none;
  tree.is_repeating() ? tree.repeat(1) : tree.branch({&goes_on, 1}, 1);
  complete_step({});
}

void LoopCutter::arrive_at_false_assumption(const void* pc) {
  if (!parts_.held.is_probing()) {
    stop_if_needed(add_visit(pc, 0, IdleLoops::dropped_state));
    // The round that it repeats went on from here.
    parts_.tree.note_divergence();
  }
  parts_.held.abandon_round();
}

[[gnu::noinline]] std::uint32_t LoopCutter::decide(const StepLog& log) {
  HeldThreads& held = parts_.held;
  const auto since = [&](std::size_t from) {
    return static_cast<std::uint32_t>(log.visits.size() - 1 - from);
  };
  parts_.idle_loops.learn_from(log);
  const std::optional<IdleLoops::Needless> needless = parts_.idle_loops.find(log);
  if (held.is_probing()) {
    if (needless && needless->is_spin) return spin | since(needless->from);
    return held.go_on_probing(log.visits.back().pc, log.idle_from + 1 < log.visits.size()), none;
  }
  if (needless && needless->may_wait_instead) {
    // As if the step had not had that option.
    const Thread& own = threads_[parts_.scheduler.current()];
    if (own.reads_latest) parts_.tree.add_wait(own.choice);
    held.abandon_round();
  }
  if (needless) return needless->is_spin ? spin | since(needless->from) : drop;
  const std::optional<std::size_t> from =
      held.is_unbound() ? std::nullopt : parts_.loop_bound.find(log);
  if (!from) return none;
  return (parts_.idle_loops.is_polling(log, *from) ? poll : pause) | since(*from);
}

void LoopCutter::stop_if_needed(StepLog& log) {
  ChoiceTree& tree = parts_.tree;
  const auto place = reinterpret_cast<std::uintptr_t>(log.visits.back().pc) + 1;
  std::uint32_t stop = none;
  if (parts_.held.is_probing()) {
    stop = decide(log);
  } else if (tree.is_repeating()) {
    if (tree.next_taken() >= spin && tree.next_taken() != ChoiceTree::wait)
      stop = tree.repeat(place);
  } else if (stop = decide(log); stop != none) {
    tree.branch({&stop, 1}, place);
  }
  if (stop == none) return;
  if ((stop & length_of_loop) >= log.visits.size())
    tree.note_divergence(), parts_.held.abandon_round();
  if (stop == drop) parts_.held.drop();
  const std::uint32_t from = log.visits[log.visits.size() - 1 - (stop & length_of_loop)].events;
  using Why = HeldThreads::Why;
  stop &= ~length_of_loop;
  parts_.held.stop_loop(stop == spin ? Why::spins : stop == poll ? Why::polls : Why::paused, from);
  log.end_idleness();
}

}  // namespace jostle
