#include "engines/fibers/order_trials.hpp"

#include "engines/common/budget.hpp"
#include "engines/fibers/fibers_run.hpp"
#include "engines/fibers/verify_run.hpp"

namespace jostle {

namespace {

constexpr std::size_t telling_calls = 3;
/// Where each makes one call.
constexpr std::size_t telling_threads = 3;

}  // namespace

const Finding* memory_order_fault(const Result& result) {
  const Finding* race = result.finding(race_free);
  return race != nullptr ? race : result.finding(weak_memory_safe);
}

OrderTrials::OrderTrials(const Subject& subject, const RunOptions& options, OrderSites& sites)
    : subject_(subject), options_(options), sites_(sites) {
  options_.until_found = true;
  options_.only_cpp_rounds = true;
  options_.orders = &sites.table();
  options_.learned.clear();
}

void OrderTrials::add_refutation(const Assignment& assignment, const Finding& fault, Found how) {
  constexpr std::size_t most_easy_leads = 8;
  refuted_.emplace_back(assignment, fault);
  std::vector<std::string>& leads = how == Found::with_effort ? hard_leads_ : easy_leads_;
  if (!fault.replay.empty()) leads.insert(leads.begin(), fault.replay);
  easy_leads_.resize(std::min(easy_leads_.size(), most_easy_leads));
  options_.learned = hard_leads_;
  options_.learned.insert(options_.learned.end(), easy_leads_.begin(), easy_leads_.end());
}

const Finding* OrderTrials::refutation_of(const Assignment& assignment) const {
  for (const auto& [refuted, finding] : refuted_) {
    const auto at = [&](const Assignment& each, std::size_t site) {
      return site < each.size() ? each[site] : sites_.all()[site].strength();
    };
    bool is_weaker = true;
    for (std::size_t site = 0; site < sites_.all().size(); ++site)
      is_weaker &= is_within(at(assignment, site), at(refuted, site));
    if (is_weaker) return &finding;
  }
  return nullptr;
}

RunOptions OrderTrials::with_telling_bounds() const {
  RunOptions options = options_;
  if (options.calls != 0) return options;
  options.calls = subject_.has_one_call_each() ? 1 : telling_calls;
  if (options.threads == 0 && subject_.has_one_call_each())
    options.threads = std::min(telling_threads, subject_.most_threads());
  return options;
}

bool OrderTrials::has_telling_bounds(const Verification& verification) const {
  return verification.threads == 0 ||
         (subject_.has_one_call_each()
              ? verification.threads >= std::min(telling_threads, subject_.most_threads())
              : verification.threads > 1 && verification.calls >= telling_calls);
}

Result OrderTrials::search(const Assignment& assignment, Seconds time, Method method) {
  // A copy of a site that runs for the first time has not had its order changed.
  for (;; time /= 2) {
    Result result;
    result.claims = {{race_free, Verdict::holds}, {weak_memory_safe, Verdict::holds}};
    options_.time = time;
    ++options_.seed;
    sites_.assign(assignment);
    sites_.table().watch_risks(method == Method::sample_with_risks);
    if (method == Method::verify || method == Method::verify_beyond) {
      verify_on_fibers(subject_, method == Method::verify ? with_telling_bounds() : options_, now(),
                       result);
    } else {
      FibersEngine(subject_, options_, now(), result).run_until(after(time));
    }
    if (!sites_.update()) return result;
  }
}

bool OrderTrials::survives(const Assignment& assignment, Seconds time) {
  if (refutation_of(assignment) != nullptr) return false;
  ++count_;
  const Result result = search(assignment, time, Method::sample);
  const Finding* fault = memory_order_fault(result);
  if (fault != nullptr) add_refutation(assignment, *fault, Found::easily);
  return fault == nullptr;
}

bool OrderTrials::is_refuted_within_bounds(const Assignment& assignment, Seconds time) {
  return memory_order_fault(search(assignment, time, Method::verify)) != nullptr;
}

bool OrderTrials::add_to_survival(const Assignment& assignment, Seconds time, Method method,
                                  Survival& survival) {
  const Result result = search(assignment, time, method);
  if (const Finding* fault = memory_order_fault(result)) {
    add_refutation(assignment, *fault, Found::with_effort);
    return false;
  }
  survival.seen.resize(sites_.all().size());
  for (std::size_t i = 0; i < survival.seen.size(); ++i) {
    survival.seen[i] |= sites_.all()[i].seen;
    if (method == Method::verify) survival.seen_verified.push_back(sites_.all()[i].seen);
  }
  if (method == Method::sample_with_risks) survival.rounds += result.total_effort().rounds;
  if (const auto& verification = result.fibers.verification;
      verification && method == Method::verify) {
    if (verification->complete && has_telling_bounds(*verification))
      survival.verification = verification;
    survival.cannot_be_verified = !verification->gap.empty();
  }
  return true;
}

std::optional<OrderTrials::Survival> OrderTrials::test_thoroughly(const Assignment& assignment,
                                                                  Seconds time) {
  if (refutation_of(assignment) != nullptr) return std::nullopt;
  ++count_;
  const Instant deadline = after(time);
  Survival survival;
  // Each has a share of what is left.
  for (const auto& [method, share] : {std::pair(Method::sample_with_risks, 0.2),
                                      {Method::verify, 0.7},
                                      {Method::verify_beyond, 0.3},
                                      {Method::sample_with_risks, 1.0}}) {
    if (method == Method::verify_beyond && (!survival.verification || options_.calls != 0))
      continue;
    if (!add_to_survival(assignment, std::max(Seconds(deadline - now()), time / 4) * share, method,
                         survival))
      return std::nullopt;
    // With no bounds, nothing is left for a search to find.
    if (survival.verification && survival.verification->calls == 0) break;
  }
  return survival;
}

}  // namespace jostle
