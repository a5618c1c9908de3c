#include "helpers/oracle.hpp"

#include <algorithm>
#include <set>

#include "helpers/ideal.hpp"

namespace jostle::testing {
namespace {

class Definition {
 public:
  Definition(const History& history, Condition condition)
      : history_(history), calls_(history.calls), condition_(condition) {}

  bool precedes(std::size_t a, std::size_t b) const {
    switch (condition_) {
      case Condition::linearizable: return surely_before(a, b);
      case Condition::sequentially_consistent: return in_program_order(a, b);
      case Condition::quiescently_consistent: return quiescence_between(a, b);
      default:
        return together(a, b) ? a < b
                              : condition_ == Condition::strict_serializable && ends_before(a, b);
    }
  }

  bool together(std::size_t a, std::size_t b) const {
    return condition_ >= Condition::serializable &&
           (a == b || (history_.transaction_at(a) == history_.transaction_at(b) &&
                       history_.transaction_at(a) != no_transaction));
  }

 private:
  bool in_real_time(std::size_t a, std::size_t b) const {
    return !calls_[a].pending() && calls_[a].returned + history_.skew < calls_[b].invoked;
  }
  bool in_program_order(std::size_t a, std::size_t b) const {
    return history_.threads_known && a < b && calls_[a].thread == calls_[b].thread &&
           !calls_[a].pending();
  }
  bool surely_before(std::size_t a, std::size_t b) const {
    return in_real_time(a, b) || in_program_order(a, b);
  }

  /// Some cut of the object's calls has all before it surely before all after it.
  bool quiescence_between(std::size_t a, std::size_t b) const {
    const auto on_object = [&](std::size_t i) { return calls_[i].object == calls_[a].object; };
    for (std::size_t cut = a + 1; cut <= b && on_object(b); ++cut) {
      bool quiet = true;
      for (std::size_t x = 0; x < cut; ++x) {
        for (std::size_t y = cut; y < calls_.size(); ++y)
          quiet &= !on_object(x) || !on_object(y) || surely_before(x, y);
      }
      if (quiet) return true;
    }
    return false;
  }

  bool ends_before(std::size_t a, std::size_t b) const {
    for (std::size_t x = 0; x < calls_.size(); ++x) {
      for (std::size_t y = 0; y < calls_.size(); ++y) {
        if (together(x, a) && together(y, b) && !in_real_time(x, y)) return false;
      }
    }
    return true;
  }

  const History& history_;
  std::span<const Call> calls_;
  Condition condition_;
};

bool responds(const Call& call, std::vector<Ideal>& objects, const Models& models,
              std::vector<std::string>& texts) {
  const Value response = objects[call.object].apply(call, *models[call.object], texts);
  return call.pending() ? !response.is_none() : response == call.response;
}

class Exhaustion {
 public:
  Exhaustion(const History& history, const Models& models, Condition condition)
      : calls_(history.calls),
        models_(models),
        texts_(history.texts),
        before_(calls_.size()),
        with_(calls_.size()) {
    const Definition definition(history, condition);
    for (std::size_t a = 0; a < calls_.size(); ++a) {
      for (std::size_t b = 0; b < calls_.size(); ++b) {
        if (definition.precedes(a, b)) before_[b] |= 1U << a;
        if (definition.together(a, b)) with_[b] |= 1U << a;
      }
    }
  }

  /// `open` is what is left of the transaction in progress. A dropped call counts as done.
  bool finishes(std::uint32_t done, std::uint32_t open, const std::vector<Ideal>& objects) {
    if (std::size_t(std::popcount(done)) == calls_.size()) return true;
    if (!seen_.emplace(done, objects).second) return false;
    for (std::size_t i = 0; i < calls_.size(); ++i) {
      const std::uint32_t bit = 1U << i;
      if ((done & bit) != 0 || (before_[i] & ~done) != 0 || (open != 0 && (open & bit) == 0))
        continue;
      const std::uint32_t rest = with_[i] & ~(done | bit);
      if (calls_[i].pending() && finishes(done | bit, rest, objects)) return true;
      std::vector<Ideal> next = objects;
      if (responds(calls_[i], next, models_, texts_) && finishes(done | bit, rest, next))
        return true;
    }
    return false;
  }

 private:
  std::span<const Call> calls_;
  const Models& models_;
  std::vector<std::string> texts_;
  std::vector<std::uint32_t> before_;
  std::vector<std::uint32_t> with_;
  std::set<std::pair<std::uint32_t, std::vector<Ideal>>> seen_;
};

}  // namespace

Verdict exhaustive_verdict(const History& history, const Models& models, Condition condition) {
  const bool holds =
      Exhaustion(history, models, condition).finishes(0, 0, std::vector<Ideal>(models.size()));
  return holds ? Verdict::holds : Verdict::violated;
}

bool is_legal_order(const History& history, const Models& models, Condition condition,
                    std::span<const std::uint32_t> order) {
  const Definition definition(history, condition);
  std::vector<Ideal> objects(models.size());
  std::vector<std::string> texts = history.texts;
  std::vector<bool> placed(history.calls.size());
  // Long orders are compared with the latest invocation so far, and with their near neighbours.
  constexpr std::size_t neighbours = 32;
  std::uint32_t latest = 0;
  for (std::size_t i = 0; i < order.size(); ++i) {
    const std::uint32_t call = order[i];
    if (placed[call] || !responds(history.calls[call], objects, models, texts)) return false;
    placed[call] = true;
    latest = std::max(latest, call);
    if (definition.precedes(call, latest)) return false;
    for (std::size_t j = i - std::min(i, neighbours); j < i; ++j) {
      if (definition.precedes(call, order[j])) return false;
      if (definition.together(call, order[j]) && !definition.together(call, order[i - 1]))
        return false;
    }
  }
  for (std::size_t i = 0; i < placed.size(); ++i) {
    if (!placed[i] && !history.calls[i].pending()) return false;
  }
  return true;
}

}  // namespace jostle::testing
