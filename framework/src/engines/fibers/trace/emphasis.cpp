#include "engines/fibers/trace/emphasis.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <utility>

namespace jostle {
namespace {

enum class Weight : std::uint8_t { background, change, context, essential };

CallNumber call_of(const Step& step) { return {step.thread, step.call}; }

bool changes_memory(const Step& step) {
  return step.address != 0 && step.kind != StepKind::failed_cas &&
         (may_write(step.kind) || step.kind == StepKind::free || step.kind == StepKind::wake ||
          step.kind == StepKind::system_call);
}

bool ends_a_turn(const Step& step) {
  return step.kind == StepKind::respond || step.kind == StepKind::end ||
         step.kind == StepKind::sleep || step.kind == StepKind::yield ||
         step.kind == StepKind::join || step.kind == StepKind::crash ||
         step.kind == StepKind::failed_check;
}

class Weigher {
 public:
  explicit Weigher(std::span<const Step* const> steps)
      : steps_(steps), weights_(steps.size()), next_(steps.size(), steps.size()) {
    std::map<std::uint32_t, std::size_t> latest;
    for (std::size_t i = 0; i < steps.size(); ++i) {
      if (changes_memory(*steps[i])) weights_[i] = Weight::change;
      const auto [entry, is_first] = latest.try_emplace(steps[i]->thread, i);
      if (!is_first) next_[std::exchange(entry->second, i)] = i;
    }
  }

  /// With the latest change of its location by another thread, which is what it saw or missed.
  void raise_with_source(std::size_t index, Weight weight) {
    raise(index, weight);
    const Step& step = *steps_[index];
    for (std::size_t i = index; step.address != 0 && i-- > 0;) {
      if (steps_[i]->address != step.address || !changes_memory(*steps_[i])) continue;
      if (steps_[i]->thread != step.thread) raise(i, weight);
      return;
    }
  }

  void weigh_call(CallNumber call, bool is_accused) {
    constexpr std::size_t most_steps = 3;
    std::size_t raised = 0;
    for (std::size_t i = steps_.size(); i-- > 0;) {
      if (call_of(*steps_[i]) != call) continue;
      const bool is_edge =
          steps_[i]->kind == StepKind::invoke || steps_[i]->kind == StepKind::respond;
      if (is_accused &&
          (is_edge || (steps_[i]->kind != StepKind::free && ++raised <= most_steps))) {
        raise_with_source(i, Weight::essential);
      } else if (steps_[i]->kind != StepKind::free &&
                 (is_accused || is_edge || changes_memory(*steps_[i]))) {
        raise(i, Weight::context);
      }
    }
  }

  /// The last step of a thread that never finishes, and the steps that lead up to it.
  void weigh_endings() {
    constexpr std::size_t lead_up = 6;
    for (std::size_t last = 0; last < steps_.size(); ++last) {
      const Step& step = *steps_[last];
      if (next_[last] != steps_.size() || step.kind == StepKind::respond ||
          step.kind == StepKind::end)
        continue;
      raise_with_source(last, Weight::essential);
      for (std::size_t i = last, raised = 0; i-- > 0 && raised < lead_up;) {
        if (steps_[i]->thread == step.thread)
          raise_with_source(i, ++raised <= 2 ? Weight::essential : Weight::context);
        // What another thread did there meanwhile may be the wake-up that was lost.
        if (step.address != 0 && steps_[i]->address == step.address) raise(i, Weight::essential);
      }
    }
  }

  std::optional<Emphasis::Preemption> weigh_preemptions() {
    std::optional<Emphasis::Preemption> chosen;
    std::vector<std::size_t> most;
    for (std::size_t last = 0; last + 1 < steps_.size(); ++last) {
      if (next_[last] == last + 1 || ends_a_turn(*steps_[last])) continue;
      std::vector<std::size_t> conflicts = conflicts_during({last, next_[last]});
      if (conflicts.empty()) continue;
      raise(last, Weight::context);
      raise(next_[last], Weight::context);
      if (conflicts.size() > most.size()) chosen = {last, next_[last]}, most = std::move(conflicts);
    }
    if (!chosen) return chosen;
    raise(chosen->last, Weight::essential);
    raise(chosen->resumed, Weight::essential);
    raise_lead_up(chosen->last, most);
    constexpr std::size_t most_essential = 3;
    std::size_t essential = 0;
    const bool has_changes =
        std::ranges::any_of(most, [&](std::size_t i) { return changes_memory(*steps_[i]); });
    for (std::size_t i = most.size(); i-- > 0;) {
      const bool matters = changes_memory(*steps_[most[i]]) || !has_changes;
      raise(most[i],
            matters && ++essential <= most_essential ? Weight::essential : Weight::context);
    }
    return chosen;
  }

  /// The weightier first, and of those the later.
  std::vector<bool> minor_steps(std::size_t most_lines,
                                const std::vector<bool>& of_executor) const {
    std::vector<std::size_t> order(steps_.size());
    std::iota(order.rbegin(), order.rend(), 0U);
    std::ranges::stable_sort(order, std::greater(), [&](std::size_t i) { return weights_[i]; });
    std::vector<bool> is_minor(steps_.size(), steps_.size() > most_lines);
    std::size_t lines = 1;
    for (const std::size_t i : order) {
      const std::size_t more = (i > 0 && is_minor[i - 1] ? 1U : 0U) +
                               (i + 1 < order.size() && is_minor[i + 1] ? 1U : 0U);
      if (weights_[i] != Weight::essential && more > 0 && lines + more > most_lines) continue;
      if (weights_[i] < Weight::context && more > 0 && !is_near_essential(i)) continue;
      if (weights_[i] != Weight::essential && of_executor[i] && more > 0) continue;
      is_minor[i] = false;
      lines += more;
    }
    return is_minor;
  }

 private:
  void raise(std::size_t index, Weight weight) {
    if (index < weights_.size()) weights_[index] = std::max(weights_[index], weight);
  }

  bool is_near_essential(std::size_t index) const {
    constexpr std::size_t near = 2;
    const std::size_t first = index - std::min(index, near);
    return std::ranges::count(std::span(weights_).subspan(
                                  first, std::min(weights_.size(), index + near + 1) - first),
                              Weight::essential) > 0;
  }

  /// The start of the held call, and its latest step on what the others then touch.
  void raise_lead_up(std::size_t last, const std::vector<std::size_t>& conflicts) {
    bool has_source = false;
    for (std::size_t i = last + 1; i-- > 0;) {
      if (call_of(*steps_[i]) != call_of(*steps_[last])) continue;
      const bool is_source = !has_source && steps_[i]->address == steps_[conflicts.back()]->address;
      if (is_source || steps_[i]->kind == StepKind::invoke) raise(i, Weight::essential);
      has_source |= is_source;
    }
  }

  /// The others' steps on the locations that the held thread uses just before and after.
  std::vector<std::size_t> conflicts_during(Emphasis::Preemption held) const {
    constexpr std::size_t nearby = 8;
    std::map<std::uintptr_t, bool> is_changed;
    const auto note = [&](const Step& step) {
      if (call_of(step) == call_of(*steps_[held.last]) && step.address != 0)
        is_changed[step.address] |= changes_memory(step);
    };
    for (std::size_t i = held.last - std::min(held.last, nearby); i <= held.last; ++i)
      note(*steps_[i]);
    for (std::size_t i = held.resumed, count = 0; i < steps_.size() && count < nearby;
         i = next_[i], ++count)
      note(*steps_[i]);
    std::vector<std::size_t> conflicts;
    for (std::size_t i = held.last + 1; i < held.resumed; ++i) {
      const auto used = is_changed.find(steps_[i]->address);
      if (used != is_changed.end() && (used->second || changes_memory(*steps_[i])))
        conflicts.push_back(i);
    }
    return conflicts;
  }

  std::span<const Step* const> steps_;
  std::vector<Weight> weights_;
  /// For each step, its thread's next.
  std::vector<std::size_t> next_;
};

}  // namespace

Emphasis emphasize(std::span<const Step* const> steps, const std::vector<bool>& at_fault,
                   const std::vector<bool>& of_executor, std::span<const CallNumber> witness,
                   std::size_t lines) {
  Weigher weigher(steps);
  for (std::size_t i = 0; i < steps.size(); ++i) {
    if (at_fault[i]) weigher.raise_with_source(i, Weight::essential);
  }
  for (std::size_t i = 0; i < witness.size(); ++i)
    weigher.weigh_call(witness[i], i + 1 == witness.size());
  weigher.weigh_endings();
  const std::optional<Emphasis::Preemption> preemption = weigher.weigh_preemptions();
  return {weigher.minor_steps(lines, of_executor), preemption};
}

}  // namespace jostle
