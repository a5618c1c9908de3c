#include "engines/fibers/verify/reduced_search.hpp"

#include <deque>
#include <numeric>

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
      if (execution.calls[id] != 0) steps_.push_back({event.thread, 0, execution.calls[id]});
      sources_.at(event.thread).push_back(name_of(graph, event.source));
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

  /// The same in every order of the steps.
  static std::uint32_t name_of(const ExecutionGraph& graph, Id event) {
    if (event == ExecutionGraph::none) return 0;
    return graph[event].thread << 16 | static_cast<std::uint32_t>(graph[event].number);
  }

  std::uint32_t choose_store(std::uint32_t thread) {
    GraphBuilder& builder = runtime_.graph_builder();
    const auto next = static_cast<std::size_t>(builder.graph().count_of(thread));
    for (std::uint32_t i = 0; next < sources_.at(thread).size() && i < builder.options().size();
         ++i) {
      if (name_of(builder.graph(), builder.options()[i]) == sources_.at(thread)[next]) return i;
    }
    return 0;
  }

  Runtime& runtime_;
  std::vector<Made> made_;
  std::deque<Goal> steps_;
  std::array<std::uint32_t, ExecutionGraph::most_threads> counts_{};
  std::array<std::vector<std::uint32_t>, ExecutionGraph::most_threads> sources_;
};

std::uint32_t ReducedSearch::choose(Choice choice, std::uint32_t options) {
  has_met_rare_choices_ |= choice != Choice::waiter && choice != Choice::of_program;
  std::uint32_t option = 0;
  if (tree_.is_repeating()) {
    option = std::min(tree_.repeat(options), options - 1);
  } else {
    options_.resize(options);
    std::iota(options_.begin(), options_.end(), 0U);
    option = tree_.branch(options_, options);
  }
  made_.push_back({runtime_.scheduler().current(), choice, option});
  return option;
}

bool ReducedSearch::play(const Plan& plan) {
  GraphBuilder& builder = runtime_.graph_builder();
  if (!std::exchange(is_warm_, true)) {
    // Libraries set themselves up in the first round, with steps that no later one has.
    Script in_order({}, {});
    runtime_.run(plan, in_order, {.reuse = mode().reuse});
  }
  made_.clear();
  runtime_.subject().start_afresh();
  chooser_.begin_round();
  builder.set_chooser(&chooser_, memory_model_);
  const End end = runtime_.run(plan, *this, mode());
  builder.set_chooser(nullptr);

  if (end == End::crashed || end == End::threw || end == End::unsupported) return true;
  return end != End::cut_short && !chooser_.is_redundant();
}

bool ReducedSearch::has_failed_spuriously() const {
  return std::ranges::any_of(made_, [](const Made& each) {
    return each.choice == Choice::spurious_failure && each.option != 0;
  });
}

ReducedSearch::Execution ReducedSearch::latest() const {
  GraphBuilder& builder = runtime_.graph_builder();
  Execution execution{
      builder.graph(), {}, std::vector<std::uint32_t>(builder.graph().size()), made_};
  for (ExecutionGraph::Id id = 0; id < builder.graph().size(); ++id)
    execution.is_step.push_back(builder.graph()[id].number != 0 && builder.is_step(id));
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
  const RoundMode repeated = interleaving.empty() ? mode() : RoundMode{.reuse = mode().reuse};
  runtime_.subject().start_afresh();
  runtime_.run(plan, follower, repeated);
  return Schedule::of({}, plan, runtime_);
}

}  // namespace jostle
