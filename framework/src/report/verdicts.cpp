#include "report/verdicts.hpp"

#include <fmt/core.h>

#include "check/ladder.hpp"
#include "report/guarantees.hpp"
#include "report/status.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

struct Implication {
  Guarantee stronger;
  Guarantee weaker;
};

/// The weakest first, so that one pass carries a violation all the way up.
constexpr std::array<Implication, 7> implications{{
    {linearizable, sequentially_consistent},
    {linearizable, quiescently_consistent},
    {starvation_free, deadlock_free},
    {lock_free, deadlock_free},
    {lock_free, obstruction_free},
    {wait_free, lock_free},
    {wait_free, starvation_free},
}};

constexpr const char* too_little = "out of budget: too little was decided";

struct Ruling {
  Verdict verdict;
  std::string basis;
};
using Rulings = std::map<std::string, Ruling, std::less<>>;

/// `obstacle` is why it cannot be said to hold, if there is such a reason.
Ruling rule_on(std::string_view key, const Tallies& tallies, const std::string& obstacle,
               std::uint64_t least_passes = 1) {
  const auto found = tallies.find(key);
  const Tally tally = found == tallies.end() ? Tally() : found->second;
  const std::uint64_t decided = tally.held + tally.violated;
  if (tally.violated > 0) {
    // An adversary does not repeat what it has shown, so its trials give no rate.
    return {Verdict::violated, is_progress(key)
                                   ? "a call never finishes"
                                   : fmt::format("in {} of {}", abbreviated(tally.violated),
                                                 counted(decided, "round"))};
  }
  if (!obstacle.empty()) return {Verdict::unknown, "not testable " + obstacle};
  if (tally.held < least_passes) return {Verdict::unknown, too_little};
  if (is_progress(key) && tally.undecided > 0)
    return {Verdict::unknown,
            fmt::format("out of budget in {}", counted(tally.undecided, "trial"))};
  std::string basis =
      fmt::format("not refuted in {}", counted(decided, is_progress(key) ? "trial" : "round"));
  if (tally.undecided > 0)
    basis += fmt::format("; {} more undecided", abbreviated(tally.undecided));
  return {Verdict::holds, basis};
}

void follow_implications(Rulings& rulings) {
  for (const auto [stronger, weaker] : implications) {
    const auto strong = rulings.find(key_of(stronger));
    const auto weak = rulings.find(key_of(weaker));
    if (strong == rulings.end() || weak == rulings.end() ||
        strong->second.verdict == Verdict::violated)
      continue;
    if (weak->second.verdict == Verdict::violated)
      strong->second = {Verdict::violated, "since it is not " + words_of(weak->first)};
    if (weak->second.verdict == Verdict::unknown && strong->second.verdict == Verdict::holds &&
        is_progress(weak->first))
      strong->second = weak->second;
  }
}

std::string obstacle_to(std::string_view key, const Result& result) {
  const bool on_fibers = result.engines.contains("fibers");
  if (!result.replayed.empty()) return "by one replay";
  if (result.is_bench) return "while measuring speed";
  const bool is_about_memory = key == key_of(sequentially_consistent) ||
                               key == key_of(weak_memory_safe) || key == key_of(race_free);
  if (!result.outcomes.empty() && !is_about_memory) return "for a litmus program";
  if (key == key_of(crash_free)) return "";
  if (is_condition(key) || key == key_of(keeps_promise)) {
    const bool lacks_stamps = result.setup && result.setup->clock == "none" && !on_fibers;
    return lacks_stamps && key != key_of(sequentially_consistent) ? "without stamps" : "";
  }
  if (!on_fibers) return "on real threads alone";
  if (!result.untestable.empty()) return result.untestable;
  if (key == key_of(linearizes_at_marks))
    return result.tallies.contains(key) ? "" : "without marks";
  if (!is_progress(key) && !result.engines.contains("c++ model"))
    return "without --memory-model c++";
  if (is_progress(key) && result.has_hung()) return "after a hang";
  const auto is_unseen = [](const auto& entry) { return !entry.second.visible; };
  const auto unseen = std::ranges::find_if(result.methods, is_unseen);
  if (unseen == result.methods.end() || (!is_progress(key) && !is_blind(result))) return "";
  return fmt::format("here: the hooks see no atomic or lock in {}", printable(unseen->first));
}

void settle_method(const std::string& name, MethodResult& method, const Result& result) {
  Rulings rulings;
  const bool is_testable = method.visible && result.untestable.empty() && result.replayed.empty();
  for (const GuaranteeName& guarantee : progress_names) {
    rulings.emplace(guarantee.key, rule_on(guarantee.key, method.tallies, is_testable ? "" : name));
  }
  follow_implications(rulings);
  for (const auto& [key, ruling] : rulings) method.progress[key] = ruling.verdict;
}

}  // namespace

void settle_verdicts(Result& result) {
  Tallies tallies = result.tallies;
  for (const Finding& finding : result.findings) {
    if (!finding.refutes.empty()) tallies[finding.refutes].violated += finding.count;
  }
  if (result.claims.contains(key_of(crash_free))) {
    Tally& crashes = tallies[std::string(key_of(crash_free))];
    crashes.held = result.total_effort().rounds;
    for (const std::string_view kind : {trouble::crash, trouble::exception})
      crashes.violated += result.finding(kind) == nullptr ? 0 : result.finding(kind)->count;
  }
  Rulings rulings;
  for (const GuaranteeName& name : guarantee_names) {
    const bool is_wanted = is_condition(name.key) || is_progress(name.key) ||
                           tallies.contains(name.key) || result.claims.contains(name.key);
    if (is_wanted)
      rulings.emplace(name.key, rule_on(name.key, tallies, obstacle_to(name.key, result),
                                        is_progress(name.key) ? 10 : 1));
  }
  follow_implications(rulings);
  for (const auto& [key, ruling] : rulings) {
    Verdicts& others = is_progress(key) ? result.progress : result.checks;
    (is_condition(key) ? result.conditions : others)[key] = ruling.verdict;
    result.basis[key] = ruling.basis;
  }
  for (auto& [name, method] : result.methods) settle_method(name, method, result);
  const Verdict strict = result.verdict(key_of(linearizable));
  const bool is_known = strict == Verdict::holds || !result.refuted_models.empty();
  result.strongest_model =
      result.model == "queue" && is_known ? strongest_model(result.refuted_models) : "";
}

bool is_blind(const Result& result) {
  return !result.methods.empty() && std::ranges::none_of(result.methods, [](const auto& entry) {
    return entry.second.visible;
  });
}

bool follows_from_weaker(std::string_view key, const Result& result) {
  return std::ranges::any_of(implications, [&](const Implication& each) {
    return key_of(each.stronger) == key && result.verdict(key_of(each.weaker)) == Verdict::violated;
  });
}

const Finding* evidence_for(std::string_view key, const Result& result) {
  if (const Finding* own = result.finding(key)) return own;
  for (const Finding& finding : result.findings) {
    const bool is_crash = finding.kind == trouble::crash || finding.kind == trouble::exception;
    if (finding.refutes == key || (is_crash && key == key_of(crash_free))) return &finding;
  }
  for (const auto [stronger, weaker] : implications) {
    if (const Finding* implied =
            key_of(stronger) == key ? evidence_for(key_of(weaker), result) : nullptr)
      return implied;
  }
  return nullptr;
}

bool has_shown_enough(Result result) {
  settle_verdicts(result);
  const auto awaits = [&](const auto& claim) { return claim.second == Verdict::violated; };
  const auto is_missing = [&](const auto& claim) {
    if (awaits(claim)) return result.verdict(claim.first) != Verdict::violated;
    // A progress claim needs its first few trials.
    return claim.second == Verdict::holds && is_progress(claim.first) &&
           result.basis[claim.first] == too_little;
  };
  return status_of(result) == claim_violated || (std::ranges::any_of(result.claims, awaits) &&
                                                 std::ranges::none_of(result.claims, is_missing));
}

}  // namespace jostle
