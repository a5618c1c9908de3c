#include "report/formats/scene.hpp"

#include <set>

#include "check/parts/groups.hpp"

namespace jostle {
namespace {

/// Stamps are too large for JavaScript, and only their order matters.
void rank_times(Scene& scene) {
  std::vector<Time> times;
  for (const Scene::Bar& bar : scene.bars)
    times.insert(times.end(), {bar.call.invoked, bar.call.returned});
  std::ranges::sort(times);
  times.erase(std::unique(times.begin(), times.end()), times.end());
  for (Scene::Bar& bar : scene.bars) {
    for (Time* time : {&bar.call.invoked, &bar.call.returned}) {
      if (*time != never) *time = std::ranges::lower_bound(times, *time) - times.begin();
    }
  }
}

void add_bars(const History& history, const std::set<std::size_t>& indices, std::uint32_t object,
              Scene& scene) {
  const Excerpt own({history.calls, {}, {}},
                    indices_where(history.calls.size(), [&](std::uint32_t i) {
                      return history.calls[i].object == object;
                    }));
  Spans periods;
  quiescent_spans(own.calls, history, periods);
  for (const std::size_t index : indices) {
    const auto place =
        static_cast<std::size_t>(std::ranges::lower_bound(own.origin, index) - own.origin.begin());
    const bool follows_quiet = history.timed && history.calls[index].object == object &&
                               place > 0 && periods[place].first != periods[place - 1].first;
    scene.bars.push_back({show(history.calls[index], index, history), follows_quiet});
  }
}

}  // namespace

Scene scene_of(const Witness& witness, const History* history, std::size_t most_calls) {
  Scene scene{{}, witness.history_calls, {}, witness.legal_start, witness.blocked};
  for (const ShownCall& call : witness.calls) scene.at_fault.push_back(call.number);
  for (const ShownCall& call : witness.context) scene.context.push_back(call.number);
  for (auto* remarks : {&scene.order, &scene.blocked}) {
    for (Remark& remark : *remarks) remark.call = witness.calls[remark.call].number;
  }
  const auto is_in_history = [&](const ShownCall& call) {
    return call.number >= 1 && call.number <= history->calls.size();
  };
  if (history == nullptr || witness.calls.empty() ||
      history->calls.size() != witness.history_calls ||
      !std::ranges::all_of(witness.calls, is_in_history)) {
    for (const ShownCall& call : witness.with_context())
      scene.bars.push_back(
          {call, !scene.bars.empty() && scene.bars.back().call.period != call.period});
  } else {
    const std::size_t reach =
        history->calls.size() <= most_calls ? most_calls : most_calls / witness.calls.size() / 2;
    std::set<std::size_t> indices;
    for (const std::uint64_t number : scene.at_fault) {
      for (std::size_t i = number - 1 - std::min(number - 1, reach);
           i < std::min(history->calls.size(), number + reach); ++i)
        indices.insert(i);
    }
    for (const ShownCall& call : witness.context) {
      if (is_in_history(call)) indices.insert(call.number - 1);
    }
    add_bars(*history, indices, history->calls[scene.at_fault[0] - 1].object, scene);
  }
  rank_times(scene);
  return scene;
}

Scene opening_scene(const History& history, const Models& models,
                    std::span<const std::uint32_t> order, std::size_t most_calls) {
  Scene scene{{}, history.calls.size(), {}, {}, {}};
  std::set<std::size_t> indices;
  while (indices.size() < std::min(most_calls, history.calls.size()))
    indices.insert(indices.size());
  if (!indices.empty()) add_bars(history, indices, history.calls[0].object, scene);
  JointMachine machine(models, history.texts);
  machine.reset(history.calls);
  for (const std::uint32_t index : order) {
    if (index >= most_calls) break;
    machine.apply(history.calls[index]);
    scene.order.push_back({index + std::size_t{1}, machine.describe(history.calls[index].object)});
  }
  rank_times(scene);
  return scene;
}

}  // namespace jostle
