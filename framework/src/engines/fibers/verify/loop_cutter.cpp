#include "engines/fibers/verify/loop_cutter.hpp"

#include "engines/fibers/code/live_state.hpp"
#include "support/random.hpp"

namespace jostle {
namespace {

constexpr std::uint32_t length_of_loop = (1U << 24) - 1;

}  // namespace

[[gnu::noinline]] std::uint64_t LoopCutter::state_at(const void* pc, std::uint64_t step) const {
  Scheduler& scheduler = parts_.scheduler;
  const std::uint64_t frames = hash_of_live_state(pc, scheduler.contexts().own_stack());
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
  const bool is_repeated = tree.is_repeating() && !parts_.held.is_probing();
  std::uint64_t state = is_repeated ? tree.note_of(tree.depth()) : 0;
  if (state == 0) state = state_at(pc, mix(address) + arguments);
  stop_if_needed(add_visit(pc, address, state));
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
    const Choice choice = choices_[parts_.scheduler.current()];
    if (choice.reads_latest) parts_.tree.add_wait(choice.depth);
    held.abandon_round();
  }
  if (needless) return needless->is_spin ? spin | since(needless->from) : drop;
  const std::optional<std::size_t> from =
      held.is_unbound() ? std::nullopt : parts_.loop_bound.find(log);
  return from ? pause | since(*from) : none;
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
  if (stop == none) {
    return;
  }
  if ((stop & length_of_loop) >= log.visits.size())
    tree.note_divergence(), parts_.held.abandon_round();
  if (stop == drop) parts_.held.drop();
  const std::uint32_t from = log.visits[log.visits.size() - 1 - (stop & length_of_loop)].events;
  (stop & ~length_of_loop) == spin ? parts_.held.spin(from) : parts_.held.pause(from);
  log.end_idleness();
}

}  // namespace jostle
