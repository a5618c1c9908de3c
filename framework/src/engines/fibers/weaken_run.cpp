#include "engines/fibers/weaken_run.hpp"

#include "engines/common/budget.hpp"
#include "engines/fibers/fibers_run.hpp"
#include "engines/fibers/order_trials.hpp"
#include "engines/fibers/weaken/advice.hpp"
#include "engines/fibers/weaken/descent.hpp"
#include "result/verdicts.hpp"
#include "support/interrupt.hpp"

namespace jostle {
namespace {

class Weakener {
 public:
  Weakener(const Subject& subject, const RunOptions& options, Instant start, Result& result)
      : subject_(subject),
        options_(options),
        start_(start),
        deadline_(after(options.time, start)),
        result_(result),
        trials_(subject, options, sites_) {}

  void run() {
    test_as_written();
    if (weakening_.gap.empty()) search();
    weakening_.trials = trials_.count();
    result_.fibers.weakening = weakening_;
    if (sites_.unplaced() > 0) {
      result_.warn(
          fmt::format("{} got no advice, for lack of a line: build with -O2, to inline "
                      "std::atomic",
                      counted(sites_.unplaced(), "atomic operation")));
    }
  }

 private:
  Assignment for_each_site(const std::function<Strength(const OrderSite&)>& strength) const {
    Assignment assignment;
    for (const OrderSite& site : sites_.all()) assignment.push_back(strength(site));
    return assignment;
  }
  Assignment written() const { return for_each_site(&OrderSite::strength); }

  /// The advice lies between these two.
  Assignment ceiling() const {
    constexpr MemoryOrders strongest{std::memory_order_seq_cst, std::memory_order_seq_cst};
    if (!weakening_.strengthens) return written();
    return for_each_site([&](const OrderSite& site) { return strength_of(site.kind, strongest); });
  }
  Assignment floor() const {
    return for_each_site([&](const OrderSite& site) -> Strength {
      const bool stays = weakening_.strengthens || !site.is_subjects_own || site.is_untried();
      return stays ? site.strength() : 0;
    });
  }

  void test_as_written() {
    RunOptions plain = options_;
    plain.orders = &sites_.table();
    plain.time = budget::as_written(options_.time);
    FibersEngine(subject_, plain, start_, result_).run_until(after(plain.time, start_));
    sites_.update();
    settle_verdicts(result_);
    if (const Finding* fault = memory_order_fault(result_)) {
      trials_.add_refutation(written(), *fault, OrderTrials::Found::with_effort);
      weakening_.strengthens = true;
    } else if (result_.verdict(race_free) == Verdict::unknown) {
      weakening_.gap = "data races are " + result_.verdicts.basis[race_free];
    }
  }

  Seconds time_left() const { return interrupted() ? Seconds(0) : Seconds(deadline_ - now()); }

  bool survives(const Assignment& assignment) {
    return time_left() > budget::least_for_final_trial(options_.time) &&
           trials_.survives(assignment, budget::for_a_trial(options_.time));
  }

  /// Short trials lead the way, and a long one checks where they end. If it finds a fault, they
  /// start again and know of it.
  void search() {
    while (time_left() > budget::least_for_final_trial(options_.time) / 2) {
      if (const Finding* fault = trials_.refutation_of(written());
          fault != nullptr && !std::exchange(weakening_.strengthens, true)) {
        ++result_.tallies[fault->kind].violated;
        result_.add(*fault);
      }
      if (weakening_.strengthens && !survives(ceiling()) && trials_.refutation_of(ceiling())) {
        weakening_.gap = "it fails with seq_cst throughout, so no memory order mends it";
        return;
      }
      const Assignment advice = descend();
      const std::optional<OrderTrials::Survival> survival =
          trials_.test_thoroughly(advice, budget::for_final_trial(options_.time, time_left()));
      if (survival && !interrupted()) return conclude(advice, *survival);
    }
    weakening_.gap = "the time ran out before any advice had survived";
  }

  Assignment descend() {
    const Descent descent([&](const Assignment& assignment) { return survives(assignment); });
    Assignment advice =
        weakening_.strengthens ? descent.keep_fewest(ceiling(), floor()) : written();
    // Sites that the trials come across are taken up too.
    do {
      for (const OrderSite& site : std::span(sites_.all()).subspan(advice.size()))
        advice.push_back(site.strength());
      advice = descent.weaken(advice, floor());
    } while (advice.size() < sites_.all().size());
    return advice;
  }

  /// An order is needed for the sake of another site's, so one that the plans leave out may hide
  /// the fault of any. What only constructors and destructors run is covered with every plan.
  bool has_verified_all_sites(const OrderTrials::Survival& survival) const {
    for (std::size_t i = 0; i < sites_.all().size(); ++i) {
      const int seen = i < survival.seen_verified.size() ? survival.seen_verified[i] : 0;
      if (sites_.all()[i].is_subjects_own &&
          (sites_.all()[i].ever_seen & ~seen & OrderTable::beside_others) != 0)
        return false;
    }
    return survival.verification.has_value();
  }

  /// Adds the faults of the orders just below the advice. It stays verified only if the plans that
  /// were covered show those too.
  void add_next_weaker(OrderAdvice& row, const Assignment& advice, std::size_t site) {
    for (const Strength weaker : next_weaker(advice[site], floor()[site])) {
      Assignment below = advice;
      below[site] = weaker;
      const Finding* fault = trials_.refutation_of(below);
      if (fault == nullptr) {
        weakening_.gap = "the time ran out before every weaker order was tried";
        continue;
      }
      row.next_weaker.push_back(refuted_order(sites_.all()[site], weaker, *fault));
      if (row.basis == order_basis::verified && weakening_.verification->calls != 0 &&
          !trials_.is_refuted_within_bounds(below, 4 * budget::for_a_trial(options_.time)))
        row.basis = order_basis::not_refuted;
    }
  }

  void conclude(const Assignment& advice, const OrderTrials::Survival& survival) {
    weakening_.rounds = survival.rounds;
    weakening_.verification = survival.verification;
    const bool is_verified = has_verified_all_sites(survival);
    // The faults that need seq_cst are the hardest to come upon.
    const bool may_drop_seq_cst =
        is_verified || ((survival.verification || survival.cannot_be_verified) &&
                        survival.rounds >= budget::rounds_to_drop_seq_cst);
    bool keeps_seq_cst = false;
    for (std::size_t i = 0; i < advice.size(); ++i) {
      const OrderSite site = sites_.all()[i];
      if (weakening_.strengthens ? advice[i] == site.strength() : !site.is_subjects_own) continue;
      const bool is_undecided =
          !may_drop_seq_cst &&
          (site.strength() & ~advice[i] & (gives::seq_cst | gives::seq_cst_on_failure)) != 0;
      OrderAdvice row =
          advice_for(site, is_undecided ? site.strength() : advice[i], survival.seen[i]);
      row.source = sites_.source_at(row.place);
      if (is_verified && !site.is_untried()) row.basis = order_basis::verified;
      if (is_undecided) row.basis = order_basis::undecided;
      if (!is_undecided) add_next_weaker(row, advice, i);
      keeps_seq_cst |= is_undecided;
      result_.fibers.memory_orders.push_back(std::move(row));
    }
    if (keeps_seq_cst)
      weakening_.gap =
          "there was too little time, or the plans were too small, to advise on seq_cst";
    std::ranges::sort(result_.fibers.memory_orders, {},
                      [](const OrderAdvice& row) { return std::tie(row.place, row.column); });
    weakening_.complete = weakening_.gap.empty();
    // Half a search leaves seq_cst on most sites, which helps nobody.
    if (weakening_.strengthens && !weakening_.complete) result_.fibers.memory_orders.clear();
  }

  const Subject& subject_;
  const RunOptions& options_;
  Instant start_;
  Instant deadline_;
  Result& result_;
  OrderSites sites_;
  OrderTrials trials_;
  Weakening weakening_;
};

}  // namespace

void weaken_on_fibers(const Subject& subject, const RunOptions& options, Instant start,
                      Result& result) {
  Weakener(subject, options, start, result).run();
}

}  // namespace jostle
