#include "result/verdicts.hpp"

#include <fmt/format.h>

#include "check/decide/weaker_models.hpp"
#include "result/floors.hpp"
#include "result/kind.hpp"
#include "result/status.hpp"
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

constexpr std::string_view too_little = "out of budget: only ";
constexpr std::string_view beside_a_finding = "beside a finding";

/// The few rounds that such a finding spares may still reach the floor, so a run goes on for them.
bool lacks_floor(std::string_view basis) {
  return basis.starts_with(too_little) || basis.find(beside_a_finding) != basis.npos;
}

struct Ruling {
  Verdict verdict;
  std::string basis;
};
using Rulings = ByKind<Ruling>;

/// How much was tried, beside how much it takes to say that a guarantee holds.
struct Evidence {
  std::uint64_t tried;
  std::uint64_t needed;
  std::string_view noun;
  /// If more time would not add to it: why, as an obstacle.
  std::string limit = {};
};

Tally tally_of(Kind key, const Tallies& tallies) {
  const auto found = tallies.find(key);
  return found == tallies.end() ? Tally() : found->second;
}

Evidence evidence_of(Kind key, const Tally& tally, const Result& result) {
  if (is_progress(key) && !result.has_progress_trials())
    return {tally.held, floors::rounds, "round"};
  if (is_progress(key)) return {tally.held, floors::trials, "trial"};
  // A litmus program's few schedules are all tried.
  if (result.is_litmus() || tally.held == 0) return {tally.held, 1, "round"};
  const Effort effort = result.total_effort();
  const bool is_of_histories = !is_about_memory(key) && key != crash_free;
  // One long run may have more calls than many rounds.
  if (!is_of_histories && (key != crash_free || effort.long_runs == 0))
    return {tally.held, floors::rounds, "round"};
  // Without stamps, overlaps cannot be told.
  const bool is_unstamped = result.threads.setup && result.threads.setup->clock == "none";
  if (!is_of_histories || is_unstamped) return {effort.calls, floors::overlapping_calls, "call"};
  if (has_one_step_calls(result))
    return {effort.overlapping_calls + result.engines.at("fibers").calls, floors::overlapping_calls,
            "call"};
  return {effort.overlapping_calls, floors::overlapping_calls, "overlapping call"};
}

/// Why more time would not bring enough evidence; empty if it may.
std::string limit_to(Kind key, const Tally& tally, const Evidence& evidence, const Result& result) {
  // Fewer failures may be bad luck in the first rounds.
  constexpr std::uint64_t fewest_failures = 3;
  constexpr std::uint64_t failures_a_pass = 10;
  for (const Finding& finding : result.findings) {
    if (finding.kind.is_trouble() && finding.count >= fewest_failures &&
        finding.count > failures_a_pass * evidence.tried)
      return fmt::format("{} ({}) that ends most rounds", beside_a_finding, words_of(finding.kind));
  }
  if (!result.fibers.untestable.empty() && !result.engines.contains("threads"))
    return result.fibers.untestable;
  if (!is_progress(key) && tally.held == 0 && tally.undecided >= floors::rounds)
    return "here: no round could decide it";
  const bool never_overlaps = evidence.noun == "overlapping call" && evidence.tried == 0 &&
                              result.total_effort().calls >= 10 * evidence.needed &&
                              result.engines.contains("fibers");
  return never_overlaps ? "here: no two calls overlap" : "";
}

/// `obstacle` is why it cannot be said to hold, if there is such a reason.
Ruling rule_on(Kind key, const Tally& tally, const std::string& obstacle,
               const Evidence& evidence) {
  const std::uint64_t decided = tally.held + tally.violated;
  if (tally.violated > 0) {
    // An adversary does not repeat what it has shown, so its trials give no rate.
    return {Verdict::violated, is_progress(key)
                                   ? "a call never finishes"
                                   : fmt::format("in {} of {}", abbreviated(tally.violated),
                                                 counted(decided, "round"))};
  }
  if (!obstacle.empty()) return {Verdict::unknown, "not testable " + obstacle};
  if (evidence.tried < evidence.needed && !evidence.limit.empty())
    return {Verdict::unknown, "not testable " + evidence.limit};
  if (evidence.tried < evidence.needed) {
    return {Verdict::unknown, fmt::format("{}{}, of {} needed", too_little,
                                          counted(evidence.tried, evidence.noun), evidence.needed)};
  }
  if (is_progress(key) && tally.undecided > 0)
    return {Verdict::unknown,
            evidence.noun == "trial"
                ? fmt::format("not testable here: {} needed more calls than one object takes",
                              counted(tally.undecided, "trial"))
                : fmt::format("out of budget in {}", counted(tally.undecided, "round"))};
  std::string basis = fmt::format("not refuted in {}",
                                  counted(decided, evidence.noun == "trial" ? "trial" : "round"));
  if (tally.undecided > 0)
    basis += fmt::format("; {} more undecided", abbreviated(tally.undecided));
  return {Verdict::holds, basis};
}

/// A finished search needs no floor, and an unfinished one supports nothing.
Ruling rule_by_verification(Kind key, const Tally& tally, const Result& result) {
  const Verification& verification = *result.fibers.verification;
  if (tally.violated > 0) {
    return {Verdict::violated, fmt::format("in {} of {}", abbreviated(tally.violated),
                                           counted(tally.held + tally.violated, "execution"))};
  }
  if (verification.is_sequential && (key == race_free || key == weak_memory_safe))
    return {Verdict::unknown, "not testable under --memory-model sc"};
  if (!verification.complete) return {Verdict::unknown, "the search is incomplete"};
  if (tally.held == 0 || tally.undecided > 0) return {Verdict::unknown, "not testable by --verify"};
  return {Verdict::holds, "verified"};
}

void follow_implications(Rulings& rulings) {
  for (const auto [stronger, weaker] : implications) {
    const auto strong = rulings.find(stronger);
    const auto weak = rulings.find(weaker);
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

std::string obstacle_to(Kind key, const Result& result) {
  const bool on_fibers = result.engines.contains("fibers");
  if (!result.fibers.replayed.empty()) return "by one replay";
  if (result.is_bench) return "while measuring speed";
  if (key == crash_free) return "";
  if (result.is_litmus() && key != sequentially_consistent && !is_about_memory(key))
    return "for a litmus program";
  if (result.is_program() && is_condition(key)) return "for a program";
  if (is_progress(key) && !result.has_progress_trials()) {
    if (key != deadlock_free) return "for a " + result.model;
    return result.has_hung() ? "after a hang" : result.fibers.untestable;
  }
  if (is_condition(key) || key == keeps_promise) {
    const bool lacks_stamps =
        result.threads.setup && result.threads.setup->clock == "none" && !on_fibers;
    return lacks_stamps && key != sequentially_consistent ? "without stamps" : "";
  }
  if (!on_fibers) return "on real threads alone";
  if (!result.fibers.untestable.empty()) return result.fibers.untestable;
  if (key == linearizes_at_marks) return result.tallies.contains(key) ? "" : "without marks";
  if (is_progress(key) && result.has_hung()) return "after a hang";
  for (const UnseenCode& code : result.fibers.unseen) {
    if (code.method.empty() == (key == leak_free)) return "here: " + code.text();
  }
  if (key == leak_free) return "";
  if (!is_progress(key) && !result.engines.contains("c++ model")) return "under --memory-model sc";
  for (const auto& [name, method] : result.fibers.methods) {
    if (method.visible || result.is_program() || (!is_progress(key) && !is_blind(result))) continue;
    return method.calls == 0
               ? fmt::format("here: no call of {} finished on fibers", printable(name))
               : fmt::format("here: the hooks see no atomic or lock in {}", printable(name));
  }
  return "";
}

Ruling ruling_on(Guarantee guarantee, const Tally& tally, const Result& result) {
  const auto bears_on_it = [&](Kind doubted) { return implies(guarantee, doubted); };
  if (tally.violated == 0 && std::ranges::any_of(result.fibers.doubts, bears_on_it))
    return {Verdict::unknown, "in doubt: a finding against it did not stand"};
  if (tally.violated == 0 && !result.threads.outside.empty())
    return {Verdict::unknown, "not testable here: the subject " + result.threads.outside};
  if (tally.violated == 0 && result.fibers.starts_no_thread && result.claims.contains(guarantee) &&
      result.findings.empty())
    return {Verdict::holds, "it starts no thread, and its run passed"};
  if (guarantee == weak_memory_safe && has_only_ordinary_faults(result))
    return {Verdict::unknown, "not testable beside a fault that needs no stale load"};
  if (result.fibers.verification) return rule_by_verification(guarantee, tally, result);
  Evidence evidence = evidence_of(guarantee, tally, result);
  evidence.limit = limit_to(guarantee, tally, evidence, result);
  return rule_on(guarantee, tally, obstacle_to(guarantee, result), evidence);
}

void settle_method(const std::string& name, MethodResult& method, const Result& result) {
  Rulings rulings;
  const bool is_testable = method.visible && result.fibers.untestable.empty() &&
                           result.fibers.replayed.empty() &&
                           std::ranges::count(result.fibers.unseen, name, &UnseenCode::method) == 0;
  for (const Guarantee guarantee : progress_guarantees) {
    const Tally tally = tally_of(guarantee, method.tallies);
    rulings.emplace(guarantee, rule_on(guarantee, tally, is_testable ? "" : name,
                                       {tally.held, floors::trials_of_a_method, "trial"}));
  }
  follow_implications(rulings);
  for (const auto& [key, ruling] : rulings) method.progress[key] = ruling.verdict;
}

/// The warning is made anew, since a merged result may have reached more.
void warn_of_unreached_code(Result& result) {
  constexpr std::string_view start = "what holds says nothing of ";
  std::erase_if(result.warnings,
                [&](const std::string& warning) { return warning.starts_with(start); });
  const auto holds = [](const auto& entry) { return entry.second == Verdict::holds; };
  if (!result.fibers.reach || result.fibers.reach->unreached.empty() ||
      (std::ranges::none_of(result.verdicts.conditions, holds) &&
       std::ranges::none_of(result.verdicts.checks, holds)))
    return;
  result.warn(fmt::format("{}{} that never ran on fibers", start,
                          counted(result.fibers.reach->unreached.size(), "atomic site")));
}

}  // namespace

void settle_verdicts(Result& result) {
  Tallies tallies = result.tallies;
  for (const Finding& finding : result.findings) {
    if (finding.refutes) tallies[*finding.refutes].violated += finding.count;
    if (is_crash(finding.kind)) tallies[crash_free].violated += finding.count;
  }
  Tally& crashes = tallies[crash_free];
  crashes.held = std::max(result.total_effort().rounds, crashes.violated) - crashes.violated;
  Rulings rulings;
  for (const Guarantee guarantee : all_guarantees) {
    const bool is_wanted = is_condition(guarantee) || is_progress(guarantee) ||
                           tallies.contains(guarantee) || result.claims.contains(guarantee);
    if (!is_wanted) continue;
    rulings.emplace(guarantee, ruling_on(guarantee, tally_of(guarantee, tallies), result));
  }
  follow_implications(rulings);
  for (const auto& [key, ruling] : rulings) {
    Verdicts& others = is_progress(key) ? result.verdicts.progress : result.verdicts.checks;
    (is_condition(key) ? result.verdicts.conditions : others)[key] = ruling.verdict;
    result.verdicts.basis[key] = ruling.basis;
  }
  for (auto& [name, method] : result.fibers.methods) settle_method(name, method, result);
  warn_of_unreached_code(result);
  const Verdict strict = result.verdict(linearizable);
  const bool is_known = strict == Verdict::holds || !result.queue_models.refuted.empty();
  result.queue_models.strongest =
      result.model == "queue" && is_known ? strongest_model(result.queue_models.refuted) : "";
}

bool is_blind(const Result& result) {
  const auto has_run = [](const auto& entry) { return entry.second.calls > 0; };
  const auto is_visible = [](const auto& entry) { return entry.second.visible; };
  return !result.is_program() && std::ranges::any_of(result.fibers.methods, has_run) &&
         std::ranges::none_of(result.fibers.methods, is_visible);
}

bool has_one_step_calls(const Result& result) {
  const auto is_one_step = [](const auto& entry) {
    return entry.second.visible && entry.second.most_steps == 1;
  };
  const auto is_in_a_method = [](const UnseenCode& code) { return !code.method.empty(); };
  return result.engines.contains("fibers") && !result.fibers.methods.empty() &&
         std::ranges::all_of(result.fibers.methods, is_one_step) &&
         std::ranges::none_of(result.fibers.unseen, is_in_a_method);
}

bool lacks_trials(Result result) {
  if (!result.has_progress_trials()) return false;
  settle_verdicts(result);
  return std::ranges::any_of(progress_guarantees, [&](const Guarantee guarantee) {
    return result.verdict(guarantee) == Verdict::unknown &&
           tally_of(guarantee, result.tallies).held < floors::trials &&
           (result.fibers.methods.empty() || obstacle_to(guarantee, result).empty());
  });
}

std::optional<std::uint64_t> tried_for_open_claims(Result result) {
  settle_verdicts(result);
  if (status_of(result) != undecided) return std::nullopt;
  std::optional<std::uint64_t> tried;
  for (const auto& [key, claimed] : result.claims) {
    if (status_of_claim(key, result) != undecided) continue;
    if (result.verdict(key) != Verdict::holds && !lacks_floor(result.verdicts.basis[key])) continue;
    tried = tried.value_or(0);
    // A progress guarantee may be waiting for a weaker one.
    for (const Guarantee each : all_guarantees) {
      if (each == key || (is_progress(key) && implies(key, each)))
        *tried += evidence_of(each, tally_of(each, result.tallies), result).tried;
    }
  }
  return tried;
}

bool implies(Kind stronger, Kind weaker) {
  return stronger == weaker || std::ranges::any_of(implications, [&](const Implication& each) {
           return each.stronger == stronger && implies(each.weaker, weaker);
         });
}

bool follows_from_weaker(Kind key, const Result& result) {
  return std::ranges::any_of(implications, [&](const Implication& each) {
    return each.stronger == key && result.verdict(each.weaker) == Verdict::violated;
  });
}

const Finding* evidence_for(Kind key, const Result& result) {
  if (const Finding* own = result.finding(key)) return own;
  for (const Finding& finding : result.findings) {
    if (finding.refutes == std::optional(key) || (is_crash(finding.kind) && key == crash_free))
      return &finding;
  }
  for (const auto [stronger, weaker] : implications) {
    if (const Finding* implied = stronger == key ? evidence_for(weaker, result) : nullptr)
      return implied;
  }
  return nullptr;
}

bool has_shown_enough(Result result) {
  settle_verdicts(result);
  const auto awaits = [&](const auto& claim) {
    return claim.second == Verdict::violated &&
           !(result.fibers.verification && is_progress(claim.first) &&
             result.verdict(claim.first) != Verdict::violated);
  };
  const auto is_missing = [&](const auto& claim) {
    if (awaits(claim)) return !has_failed(claim.first, result);
    return claim.second == Verdict::holds && lacks_floor(result.verdicts.basis[claim.first]);
  };
  return status_of(result) == claim_violated || (std::ranges::any_of(result.claims, awaits) &&
                                                 std::ranges::none_of(result.claims, is_missing));
}

}  // namespace jostle
