#include "check/parts/groups.hpp"
#include "check/search/lookahead.hpp"

namespace jostle {
namespace {

constexpr std::uint32_t nobody = UINT32_MAX;

/// With distinct elements, the calls that take them out tell when each may go in.
///
/// A demand is a call that reports empty or, in a queue, sees an element at the front. It is met
/// once that empty call is taken or that element is in. An element may go in only when every
/// demand that precedes its own exit is met, or it would be in their way.
class ContainerLookahead final : public Lookahead {
 public:
  ContainerLookahead(const Part& part, const Model& model)
      : Lookahead(part), model_(model), family_(model.family), facts_(part.calls.size()) {}

  /// False if some element goes in twice.
  bool prepare() {
    const std::span<const Call> calls = part_.calls;
    const Groups elements(calls.size(),
                          [&](std::uint32_t i) { return element_of(calls[i]).bits(); });
    for (std::size_t i = 0; i < elements.size(); ++i) {
      if (!element_of(calls[elements[i][0]]).is_none() && !link_element(elements[i])) return false;
    }
    for (std::uint32_t i = 0; i < calls.size(); ++i) {
      if (calls[i].response == Value::empty() && !is_excused(calls[i], model_))
        facts_[i].met_by = i;
      pending_takes_ |= calls[i].pending() && is_take(calls[i].op);
    }
    chain_demands();
    return true;
  }

  bool admit(std::uint32_t call) override {
    const Call& made = part_.calls[call];
    facts_[call].taken = true;
    unmet_ -= facts_[call].meets;
    undo_.push_back({nobody, 0, top_});
    if (is_put(made.op) && made.response != Value::full()) {
      if (!demands_allow(call) || (family_ == Family::stack && !push(call))) {
        retract(call);
        return false;
      }
    } else if (family_ == Family::stack && is_take(made.op) && made.response != Value::empty()) {
      top_ = facts_[top_].beneath;
    }
    return true;
  }

  void retract(std::uint32_t call) override {
    facts_[call].taken = false;
    unmet_ += facts_[call].meets;
    const Undo undo = undo_.back();
    undo_.pop_back();
    if (undo.chain != nobody) first_unmet_[undo.chain] = undo.first_unmet;
    top_ = undo.top;
  }

  /// Without real time to hold them, elements best go into a queue in the order of leaving it.
  Time due(std::uint32_t call) const override {
    const std::uint32_t exit = facts_[call].exit;
    const bool by_exit = family_ == Family::queue && exit != nobody &&
                         (part_.spans.empty() || model_.relaxation.disorder == Disorder::k_fifo);
    return part_.calls[by_exit ? exit : call].returned;
  }

 private:
  struct Facts {
    /// Of a demand: the call that meets it.
    std::uint32_t met_by = nobody;
    std::uint32_t meets = 0;
    /// Of a put: its element's take, else a peek of it.
    std::uint32_t exit = nobody;
    /// Of a put on the stack: the put beneath, and the take that is due first of it and those.
    std::uint32_t beneath = nobody;
    std::uint32_t most_urgent = nobody;
    bool taken = false;
  };
  struct Undo {
    std::uint32_t chain;
    std::uint32_t first_unmet;
    std::uint32_t top;
  };

  bool link_element(std::span<const std::uint32_t> members) {
    std::uint32_t put = nobody;
    std::uint32_t exit = nobody;
    for (const std::uint32_t i : members) {
      if (is_put(part_.calls[i].op)) {
        if (put != nobody) return false;
        put = i;
      } else if (exit == nobody || !is_take(part_.calls[exit].op)) {
        exit = i;
      }
    }
    if (put == nobody) return true;
    facts_[put].exit = exit;
    for (const std::uint32_t i : members) {
      if (i != put && family_ == Family::queue && model_.relaxation.disorder == Disorder::none)
        facts_[i].met_by = put;
    }
    return true;
  }

  /// In a chain, the demands that precede any one call are a prefix.
  std::uint32_t chain_of(std::uint32_t call) const {
    return part_.spans.empty() ? part_.calls[call].thread : 0;
  }

  void chain_demands() {
    demands_ =
        indices_where(facts_.size(), [&](std::uint32_t i) { return facts_[i].met_by != nobody; });
    const Indices order = sorted_order(demands_.size(), [&](std::uint32_t i) {
      return part_.spans.empty() ? chain_of(demands_[i]) : part_.spans[demands_[i]].last;
    });
    demands_ = gather<std::uint32_t>(demands_, order);
    unmet_ = demands_.size();
    for (auto i = static_cast<std::uint32_t>(demands_.size()); i-- > 0;) {
      const std::uint32_t chain = chain_of(demands_[i]);
      if (chain >= first_unmet_.size()) first_unmet_.resize(chain + 1, nobody);
      first_unmet_[chain] = i;
      ++facts_[facts_[demands_[i]].met_by].meets;
    }
  }

  bool leaves(std::uint32_t put) const {
    return facts_[put].exit != nobody && is_take(part_.calls[facts_[put].exit].op);
  }

  bool demands_allow(std::uint32_t put) {
    if (!leaves(put) && !pending_takes_) return unmet_ == 0;
    const std::uint32_t exit = facts_[put].exit;
    if (exit == nobody || chain_of(exit) >= first_unmet_.size()) return true;
    const std::uint32_t chain = chain_of(exit);
    std::uint32_t& next = first_unmet_[chain];
    undo_.back().chain = chain;
    undo_.back().first_unmet = next;
    for (; next < demands_.size() && chain_of(demands_[next]) == chain; ++next) {
      if (!facts_[facts_[demands_[next]].met_by].taken)
        return !part_.precedes(demands_[next], exit);
    }
    return true;
  }

  /// An element must leave the stack before all those beneath it.
  bool push(std::uint32_t put) {
    Facts& facts = facts_[put];
    const std::uint32_t urgent = top_ == nobody ? nobody : facts_[top_].most_urgent;
    if (urgent != nobody) {
      if (!leaves(put) && !pending_takes_) return false;
      if (facts.exit != nobody && part_.precedes(urgent, facts.exit)) return false;
    }
    const bool sooner = leaves(put) && (urgent == nobody || part_.calls[facts.exit].returned <
                                                                part_.calls[urgent].returned);
    facts.most_urgent = sooner ? facts.exit : urgent;
    facts.beneath = top_;
    top_ = put;
    return true;
  }

  const Model& model_;
  Family family_;
  BigVector<Facts> facts_;
  bool pending_takes_ = false;
  Indices demands_;
  std::vector<std::uint32_t> first_unmet_;
  std::size_t unmet_ = 0;
  std::uint32_t top_ = nobody;
  BigVector<Undo> undo_;
};

}  // namespace

std::unique_ptr<Lookahead> make_container_lookahead(const Part& part, const Model& model) {
  auto lookahead = std::make_unique<ContainerLookahead>(part, model);
  if (!lookahead->prepare()) return nullptr;
  return lookahead;
}

}  // namespace jostle
