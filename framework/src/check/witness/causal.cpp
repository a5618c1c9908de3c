#include "check/witness/causal.hpp"

#include "check/decide/cuts.hpp"

namespace jostle {

std::optional<Excerpt> causal_violation(const History& history, const Causality& causality,
                                        PartChecker& checker, const Budget& budget) {
  const Part whole{history.calls, {}, {}, true, false, &causality};
  const Units places = key_units(whole, checker.models());
  for (std::uint32_t place = 0; place < places.count; ++place) {
    for (std::uint32_t observer = 0; observer < history.threads.size(); ++observer) {
      Excerpt view(whole, indices_where(history.calls.size(), [&](std::uint32_t i) {
                     const Call& call = history.calls[i];
                     // A model of the user's does not say which responses change nothing, but these
                     // seldom do.
                     const bool refused =
                         call.op == Op::custom && (call.response == Value::empty() ||
                                                   call.response == Value::boolean(false));
                     return places.of_call[i] == place &&
                            (call.thread == observer || !(observes(call) || refused));
                   }));
      if (checker.decide(view.part(), budget).verdict != Verdict::violated) continue;
      if (checker.model_of(view.calls[0]).custom == nullptr) return view;
      // In case those responses do change something, all the calls must fail as well.
      Excerpt all(whole, indices_where(history.calls.size(), [&](std::uint32_t i) {
                    return places.of_call[i] == place;
                  }));
      if (checker.decide(all.part(), budget).verdict == Verdict::violated) return all;
    }
  }
  return std::nullopt;
}

}  // namespace jostle
