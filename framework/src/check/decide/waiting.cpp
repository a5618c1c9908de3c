#include "check/decide/waiting.hpp"

#include "check/decide/part_checker.hpp"

namespace jostle {

bool may_wait(const Call& call, const Model& model) {
  if (model.custom != nullptr) return model.custom->operations[call.method].may_wait;
  return call.op == Op::put_wait || call.op == Op::take_wait || call.op == Op::acquire;
}

bool waits_with_reason(const Call& pending, const History& history, const Models& models,
                       const Budget& budget) {
  const Model& model = *models[pending.object];
  if (!may_wait(pending, model)) return false;
  const auto counts = [&](const Call& call) {
    return call.object == pending.object && !call.pending();
  };
  if (model.is_container()) {
    // Every order leaves the same number of elements.
    std::int64_t size = 0;
    for (const Call& call : history.calls) {
      if (counts(call) && !observes(call)) size += is_put(call.op) ? 1 : -1;
    }
    if (pending.op == Op::take_wait) return size <= 0;
    return model.capacity == Model::any_capacity ||
           (model.is_bounded() && size >= static_cast<std::int64_t>(model.capacity));
  }
  // The call is put after all others, and expected to get no response.
  Spans spans;
  real_time_spans(history, spans);
  Excerpt excerpt({history.calls, spans, {}}, indices_where(history.calls.size(), [&](auto i) {
                    return counts(history.calls[i]);
                  }));
  const std::uint32_t end = excerpt.spans.empty() ? 0 : excerpt.spans.back().first + 1;
  PartChecker checker(models, history.texts);
  const bool has_an_order = checker.search(excerpt.part(), budget).verdict != Verdict::violated;
  excerpt.calls.push_back(pending);
  excerpt.calls.back().returned = farthest_time;
  excerpt.spans.push_back({end, end});
  // Without any order, a call that did not finish has taken effect, and the state is not known.
  return !has_an_order || checker.search(excerpt.part(), budget).verdict != Verdict::violated;
}

}  // namespace jostle
