#include "engines/threads/batch_planner.hpp"

#include "engines/threads/shared_batch.hpp"
#include "support/parallel.hpp"

namespace jostle {
namespace {

constexpr std::size_t most_calls_in_a_long_run = 1 << 17;
/// A batch has several, so that they are planned and judged side by side.
constexpr std::size_t most_long_runs = 4;

}  // namespace

BatchPlanner::BatchPlanner(const Subject& subject, const RunOptions& options, ThreadRange threads,
                           const std::vector<WarmStart>& warm_starts, std::size_t workers)
    : subject_(subject),
      options_(options),
      threads_(threads),
      warm_starts_(warm_starts),
      workers_(workers, Worker{Planner(subject)}),
      room_(room_needed()) {
  if (options.shape != RunShape::long_runs) kinds_.push_back({false, 3, 4});
  if (options.shape != RunShape::long_runs && subject.is_instrumented())
    kinds_.push_back({false, 3, 4, true});
  if (options.shape == RunShape::mixed && !warm_starts.empty())
    kinds_.push_back({false, 1, 16, false, true});
  if (options.shape == RunShape::long_runs ||
      (options.shape == RunShape::mixed && options.calls == 0))
    kinds_.push_back({true, 2, 128 * threads.most});
}

std::size_t BatchPlanner::room_needed() const {
  const std::size_t usual =
      options_.shape == RunShape::rounds ? 0 : most_calls_in_a_long_run / threads_.most;
  const std::size_t calls =
      options_.calls != 0 ? options_.calls : std::max(usual, 2 * most_calls_in_a_round + 1);
  return std::max<std::size_t>(warm_starts_.empty() ? 1 << 17 : 1 << 19,
                               workers_[0].planner.most_calls({threads_.most, calls}));
}

BatchKind& BatchPlanner::next_kind() {
  return *std::ranges::min_element(kinds_, {},
                                   [](const BatchKind& kind) { return kind.spent / kind.share; });
}

void BatchPlanner::adapt(BatchKind& kind, Seconds took, Seconds usual) {
  kind.spent += took;
  if (took > 2 * usual) kind.size = std::max<std::size_t>(1, kind.size / 2);
  if (took < usual)
    kind.size =
        std::min(2 * kind.size, kind.is_long ? most_calls_in_a_long_run : SharedBatch::most_rounds);
}

/// With barriers between the calls of its prefix, and the read-out of its elements.
std::size_t BatchPlanner::actions_of(const WarmStart& start, Shape shape) const {
  const Prefix& prefix = start.prefix;
  const bool changes_thread =
      prefix.length() > prefix.level + 1 && prefix_calls_.at(prefix, prefix.level).thread !=
                                                prefix_calls_.at(prefix, prefix.level + 1).thread;
  return (changes_thread ? shape.threads + 1 : 1) * prefix.length() + prefix.size() +
         workers_[0].planner.most_calls(shape);
}

std::span<const Plan> BatchPlanner::plan(const BatchKind& kind, Random random,
                                         std::uint64_t first_round, std::uint64_t most_rounds) {
  const std::size_t threads = random.between(threads_.fewest, threads_.most);
  std::size_t calls = options_.calls;
  if (kind.is_long && calls == 0)
    calls = std::max(2 * most_calls_in_a_round + 1, kind.size / threads);
  const Shape largest{threads, calls == 0 ? most_calls_in_a_round : calls};
  // Plans are seldom more than a quarter of the most that they could be. Those that do not fit
  // wait.
  std::size_t rounds =
      std::min(4 * room_ / workers_[0].planner.most_calls(largest),
               kind.is_long ? std::min(workers_.size(), most_long_runs) : kind.size);
  if (kind.is_long && options_.calls > most_calls_in_a_long_run / threads) rounds = 1;
  const WarmStart* start =
      kind.is_warm ? &warm_starts_[random.below(warm_starts_.size())] : nullptr;
  if (start != nullptr) {
    const std::size_t actions = actions_of(*start, largest);
    if (actions > room_) start = nullptr;
    rounds = std::min(room_ / actions / 4, rounds);
  }
  rounds = std::clamp<std::size_t>(rounds, 1, most_rounds);
  if (plans_.size() < rounds) plans_.resize(rounds);
  sizes_.resize(rounds);
  for_each_in_chunks(rounds, workers_.size(), [&](std::size_t round, std::size_t worker) {
    Random own(options_.seed, first_round + round);
    const std::size_t usual = own.between(2, own.between(4, most_calls_in_a_round));
    Plan& plan = plans_[round];
    workers_[worker].planner.plan({threads, calls == 0 ? usual : calls, true, start, 2, 0, true},
                                  own, plan);
    prefix_calls_.spell_out(plan);
    std::size_t actions = 0;
    for (const std::vector<Action>& each : plan.threads) actions += each.size();
    sizes_[round] = std::max(actions, plan.calls());
  });
  std::size_t fitting = 1;
  for (std::size_t used = sizes_[0]; fitting < rounds && (used += sizes_[fitting]) <= room_;)
    ++fitting;
  return std::span(plans_).first(fitting);
}

}  // namespace jostle
