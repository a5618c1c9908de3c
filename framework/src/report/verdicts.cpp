#include "report/verdicts.hpp"

#include <fmt/core.h>

#include "report/guarantees.hpp"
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

void settle_one(const std::string& key, Result& result) {
  const auto found = result.tallies.find(key);
  const Tally tally = found == result.tallies.end() ? Tally() : found->second;
  const bool progress = is_progress(key);
  const std::string_view unit = progress ? "trial" : "round";
  Verdict& verdict = (progress ? result.progress : result.conditions)[key];
  std::string& basis = result.basis[key];
  const std::uint64_t decided = tally.held + tally.violated;
  if (tally.violated > 0) {
    verdict = Verdict::violated;
    basis = fmt::format("in {} of {}", abbreviated(tally.violated), counted(decided, unit));
  } else if (tally.held > 0) {
    verdict = Verdict::holds;
    basis = fmt::format("not refuted in {}", counted(decided, unit));
    if (tally.undecided > 0)
      basis += fmt::format("; {} more undecided", abbreviated(tally.undecided));
  } else {
    verdict = Verdict::unknown;
    if (!basis.starts_with("not testable")) basis = "out of budget: nothing was decided in time";
  }
}

}  // namespace

void settle_verdicts(Result& result) {
  for (const GuaranteeName& name : guarantee_names) settle_one(std::string(name.key), result);
  for (const auto [stronger, weaker] : implications) {
    const std::string key(key_of(stronger));
    if (result.verdict(key_of(weaker)) != Verdict::violated ||
        result.verdict(key) == Verdict::violated)
      continue;
    (is_progress(key) ? result.progress : result.conditions)[key] = Verdict::violated;
    result.basis[key] = fmt::format("since it is not {}", words_of(key_of(weaker)));
  }
}

}  // namespace jostle
