#include "engines/fibers/verify/reduced_search.hpp"

#include <deque>
#include <numeric>

#include <pthread.h>
#include <threads.h>
#include "engines/fibers/search/strategies.hpp"

namespace jostle {

/// Takes the steps of a graph in a given order, and repeats its choices.
class ReducedSearch::Follower final : public Strategy {
 public:
  using Id = ExecutionGraph::Id;

  Follower(Runtime& runtime, const Execution& execution, std::span<const Id> order)
      : runtime_(runtime), made_(execution.choices) {
    const ExecutionGraph& graph = execution.graph;
    for (const Id id : order) {
      const ExecutionGraph::Event& event = graph[id];
      if (event.number == 0) continue;
      if (execution.is_step[id]) steps_.push_back({event.thread, ++counts_.at(event.thread), 0});
      if (id == execution.hurried && !execution.is_step[id])
        steps_.push_back({event.thread, counts_.at(event.thread) + 1, 0});
      if (execution.calls[id] != 0) steps_.push_back({event.thread, 0, execution.calls[id]});
      sources_.at(event.thread)
          .push_back({name_of(graph, event.source), execution.fails_spuriously[id]});
    }
  }

  Turn next(Scheduler& scheduler) override {
    const std::span<const Fiber> fibers = scheduler.fibers();
    const auto has_taken = [&](std::uint32_t thread, std::uint32_t steps) {
      return thread < fibers.size() && fibers[thread].shared_steps >= steps;
    };
    while (!steps_.empty() && has_taken(steps_.front().thread, steps_.front().steps) &&
           fibers[steps_.front().thread].calls_finished >= steps_.front().calls)
      steps_.pop_front();
    // A fence is a step, but has no place in the order.
    const std::uint32_t current = scheduler.current();
    if (scheduler.can_run(current) && fibers[current].next == StepKind::fence) return {current, 1};
    if (!steps_.empty() && has_taken(steps_.front().thread, 0) &&
        scheduler.can_run(steps_.front().thread))
      return {steps_.front().thread, 1};
    std::optional<std::uint32_t> any;
    for (std::uint32_t thread = 0; thread < fibers.size(); ++thread) {
      if (!scheduler.is_eligible(thread)) continue;
      if (fibers[thread].next == StepKind::yield ||
          has_taken(thread, counts_.at(thread % counts_.size())))
        return {thread, 1};
      any = any.value_or(thread);
    }
    return {any.value_or(0), 1};
  }

  std::uint32_t choose(Choice choice, std::uint32_t options) override {
    const std::uint32_t thread = runtime_.scheduler().current();
    if (choice == Choice::store_to_read) return choose_store(thread);
    if (choice == Choice::spurious_failure) return next_source(thread).fails_spuriously ? 1 : 0;
    const auto made = std::ranges::find_if(
        made_, [&](const Made& each) { return each.thread == thread && each.choice == choice; });
    if (made == made_.end()) return 0;
    const std::uint32_t option = made->option;
    made_.erase(made);
    return std::min(option, options - 1);
  }

 private:
  /// A thread runs until it has taken so many steps, and finished so many calls.
  struct Goal {
    std::uint32_t thread;
    std::uint32_t steps;
    std::uint32_t calls;
  };

  struct Source {
    std::uint32_t name = 0;
    bool fails_spuriously = false;
  };

  /// The same in every order of the steps.
  static std::uint32_t name_of(const ExecutionGraph& graph, Id event) {
    if (event == ExecutionGraph::none) return 0;
    return graph[event].thread << 24 | static_cast<std::uint32_t>(graph[event].number);
  }

  Source next_source(std::uint32_t thread) const {
    const auto next = static_cast<std::size_t>(runtime_.graph_builder().graph().count_of(thread));
    return next < sources_.at(thread).size() ? sources_.at(thread)[next] : Source{UINT32_MAX};
  }

  std::uint32_t choose_store(std::uint32_t thread) const {
    const GraphBuilder& builder = runtime_.graph_builder();
    for (std::uint32_t i = 0; i < builder.options().size(); ++i) {
      if (name_of(builder.graph(), builder.options()[i]) == next_source(thread).name) return i;
    }
    return 0;
  }

  Runtime& runtime_;
  std::vector<Made> made_;
  std::deque<Goal> steps_;
  std::array<std::uint32_t, ExecutionGraph::most_threads> counts_{};
  std::array<std::vector<Source>, ExecutionGraph::most_threads> sources_;
};

ReducedSearch::ReducedSearch(Runtime& runtime, MemoryModelKind memory_model, Hypotheses& hypotheses,
                             std::size_t bound)
    : InOrder({.may_be_unfair = true, .ends_spins = true}),
      runtime_(runtime),
      memory_model_(memory_model),
      bound_(bound),
      mode_{.model = ModelChoice::exact,
            .reuse = Heap::Reuse::after_quarantine,
            .thorough = true,
            .unbounded = true,
            .racing_sites = keep_racing_sites(hypotheses.racing_sites())},
      parts_(runtime.runner().simulator.steps, hypotheses, bound) {}

/// Among `options_`.
std::uint32_t ReducedSearch::choose_among(std::uint32_t options) {
  if (parts_.held.is_probing()) parts_.held.abandon_round();
  ChoiceTree& tree = parts_.tree;
  if (options_.size() == 1) return 0;
  parts_.symmetry.note_choice();
  return tree.is_repeating() ? std::min(tree.repeat(options), options - 1)
                             : tree.branch(options_, options);
}

std::uint32_t ReducedSearch::choose_rare_event(Choice choice, std::uint32_t options) {
  RareEvents& rare = parts_.rare_events;
  if (choice == Choice::delay && parts_.held.take_delay()) return 1;
  const std::optional<VirtualTime> timeout =
      choice == Choice::early_wakeup ? parts_.scheduler.timeout_on_offer() : std::nullopt;
  options_.assign(1, 0);
  if (timeout && rare.allows_timeout(*timeout)) options_.push_back(1);
  if (options > (timeout ? 2 : 1) && rare.allows_spurious()) options_.push_back(options - 1);
  const std::uint32_t option = choose_among(options);
  if (option != 0) timeout&& option == 1 ? rare.take_timeout(*timeout) : rare.take_spurious();
  return option;
}

std::uint32_t ReducedSearch::choose(Choice choice, std::uint32_t options) {
  options_.resize(options);
  std::iota(options_.begin(), options_.end(), 0U);
  const bool is_rare = choice == Choice::early_wakeup || choice == Choice::delay;
  const std::uint32_t option = is_rare ? choose_rare_event(choice, options) : choose_among(options);
  made_.push_back({runtime_.scheduler().current(), choice, option});
  return option;
}

/// A replay holds no thread back, and so must have that timeout come early.
void ReducedSearch::note_timeout(std::uint32_t thread) {
  const auto latest = std::find_if(made_.rbegin(), made_.rend(),
                                   [&](const Made& each) { return each.thread == thread; });
  if (latest != made_.rend() && latest->choice == Choice::early_wakeup) latest->option = 1;
}

bool ReducedSearch::play(const Plan& plan) {
  if (!std::exchange(is_warm_, true)) {
    // Libraries set themselves up in the first round, with steps that no later one has.
    Script in_order({}, {});
    runtime_.run(plan, in_order, {.reuse = mode_.reuse});
  }
  made_.clear();
  runtime_.subject().start_afresh();
  parts_.begin_round();
  cutter_.begin_round();
  parts_.builder.set_chooser(&chooser_, memory_model_);
  parts_.steps.observer = &observer_;
  const End end = runtime_.run(plan, *this, mode_);
  parts_.steps.observer = nullptr;
  parts_.builder.set_chooser(nullptr);
  if (parts_.tree.has_diverged() || (parts_.tree.is_repeating() && !was_cut_short()))
    parts_.builder.note_gap("does not do the same when a round is repeated");
  if (end == End::crashed || end == End::threw || end == End::unsupported) return true;
  const bool is_execution = end != End::cut_short && !parts_.held.is_blocked();
  if (end != End::cut_short) note_end(is_execution);
  return is_execution;
}

void ReducedSearch::note_end(bool is_execution) {
  const Scheduler& scheduler = parts_.scheduler;
  Simulator& simulator = runtime_.runner().simulator;
  has_bounded_loop_ |= parts_.held.has_hit_bound();
  has_read_clock_ |= scheduler.start_time().has_value();
  parts_.symmetry.end_round(is_execution);
  is_execution ? parts_.rare_events.note_execution(scheduler.time_slept())
               : parts_.rare_events.note_blocked_round();
  if (simulator.foreign.has_called(reinterpret_cast<const void*>(pthread_self)) ||
      simulator.foreign.has_called(reinterpret_cast<const void*>(thrd_current)))
    observer_.note_identity();
  // The first thread makes the object, and may keep something of it.
  if (simulator.threads.locals.are_used()) parts_.hypotheses.refute(Hypothesis::plans_alike);
  if (runtime_.outcome() == End::exited && !scheduler.eligible().empty() && scheduler.is_exiting())
    parts_.builder.note_gap("has threads that run on for long after its body has returned");
}

bool ReducedSearch::has_failed_spuriously() const {
  for (ExecutionGraph::Id id = 0;
       !parts_.rare_events.allows_spurious() && id < parts_.builder.graph().size(); ++id) {
    if (parts_.builder.graph()[id].number != 0 && parts_.builder.has_failed_spuriously(id))
      return true;
  }
  return false;
}

void ReducedSearch::describe(Verification& verification) const {
  if (parts_.rare_events.has_had_spurious())
    verification.unusual_events = RareEvents::most_spurious;
  if (parts_.rare_events.has_refused_timeout()) verification.early_timeouts = bound_;
  if (has_bounded_loop_) verification.loop_tries = bound_;
  for (const auto& [is_used, text] :
       {std::pair(observer_.has_seen_free(), "freed memory is not used again"),
        {has_read_clock_, "the clock gives no other readings"},
        {parts_.symmetry.was_used(), "no address tells apart threads that run the same code"},
        {parts_.builder.has_mixed_sizes(), "a word with atomics of two sizes is never read stale"},
        {mode_.racing_sites != nullptr,
         "the accesses of a benign race take effect one at a time"}}) {
    if (is_used) verification.assumptions.emplace_back(text);
  }
}

ReducedSearch::Execution ReducedSearch::latest() const {
  GraphBuilder& builder = runtime_.graph_builder();
  Execution execution{
      builder.graph(), {}, {}, std::vector<std::uint32_t>(builder.graph().size()), made_};
  for (ExecutionGraph::Id id = 0; id < builder.graph().size(); ++id) {
    const bool is_of_a_thread = builder.graph()[id].number != 0;
    execution.is_step.push_back(is_of_a_thread && builder.is_step(id));
    execution.fails_spuriously.push_back(is_of_a_thread && builder.has_failed_spuriously(id));
  }
  for (const auto& calls : builder.calls(runtime_.scheduler().planned_threads())) {
    for (std::uint32_t i = 0; i < calls.size(); ++i) {
      ExecutionGraph::Id at = calls[i].last;
      while (at != ExecutionGraph::none && at != calls[i].first && !execution.is_step[at])
        at = builder.graph()[at].previous;
      if (at == calls[i].first) execution.calls[at] = i + 1;
    }
  }
  return execution;
}

Schedule ReducedSearch::repeat(const Plan& plan, const Execution& execution,
                               std::span<const ExecutionGraph::Id> interleaving) {
  std::vector<ExecutionGraph::Id> as_added(execution.graph.size());
  std::iota(as_added.begin(), as_added.end(), 0U);
  Follower follower(runtime_, execution, interleaving.empty() ? as_added : interleaving);
  RoundMode repeated = mode_;
  if (!interleaving.empty()) repeated.model = ModelChoice::sequential;
  runtime_.subject().start_afresh();
  runtime_.run(plan, follower, repeated);
  return Schedule::of({}, plan, runtime_);
}

}  // namespace jostle
