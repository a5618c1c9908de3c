#include "report/summary.hpp"

#include <fmt/format.h>

#include "report/findings.hpp"
#include "result/status.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

std::string broken_claims(const Result& result) {
  std::vector<std::string> broken;
  for (const Finding& finding : result.findings) {
    if (is_unexpected(finding, result)) broken.push_back(lowercase(headline(finding)));
  }
  for (const auto& [key, claimed] : result.claims) {
    if (status_of_claim(key, result) == claim_violated && result.finding(key) == nullptr)
      broken.push_back("not " + printable(words_of(key)));
  }
  return join(broken, ", ");
}

std::string open_questions(const Result& result) {
  std::vector<std::string> open;
  if (result.threads.stalled)
    open.emplace_back("calls had stopped finishing when the time ran out");
  if (!result.threads.outside.empty()) open.push_back("the subject " + result.threads.outside);
  if (result.fibers.replayed == "diverged") open.emplace_back("the replay diverged");
  if (result.is_bench && !result.speed) open.emplace_back("no speed was measured");
  if (result.fibers.verification && !result.fibers.verification->complete)
    open.emplace_back("the search is incomplete");
  if (result.fibers.weakening && !result.fibers.weakening->complete)
    open.emplace_back("the advice on memory orders is incomplete");
  for (const auto& [key, claimed] : result.claims) {
    if (status_of_claim(key, result) != undecided) continue;
    open.push_back(
        claimed == Verdict::holds
            ? fmt::format("whether it is {} is unknown", words_of(key))
            : fmt::format("it is claimed not to be {}, but no run showed that", words_of(key)));
  }
  return join(open, "; ");
}

/// What leaves the exit status as it is, and could be missed above.
std::string notes(const Result& result) {
  std::vector<std::string> unclaimed;
  for (const Kind key : memory_guarantees) {
    if (result.verdict(key) == Verdict::violated && !result.claims.contains(key))
      unclaimed.push_back(fmt::format("not {} ({})", words_of(key), key_of(key)));
  }
  std::vector<std::string> untested;
  for (const auto& [key, claimed] : result.claims) {
    if (claimed != Verdict::unknown && result.verdict(key) == Verdict::unknown &&
        status_of_claim(key, result) == as_claimed && result.fibers.replayed.empty() &&
        !result.is_bench && !has_failed(key, result))
      untested.push_back(words_of(key));
  }
  std::string text;
  if (!untested.empty())
    text += fmt::format(" Claimed, but not tested by this engine: {}.", join(untested, ", "));
  if (!unclaimed.empty())
    text += fmt::format(" Found, but not claimed: {}. With --strict that fails the run.",
                        join(unclaimed, ", "));
  return text;
}

}  // namespace

std::string summary_line(const Result& result, const TextStyle& style) {
  const ExitStatus status = status_of(result);
  const std::string why = status == claim_violated ? broken_claims(result)
                          : status == undecided    ? open_questions(result)
                                                   : outcome_words(result);
  constexpr std::array words{"Passed", "Failed", "Refused", "Undecided"};
  constexpr std::array tones{Tone::good, Tone::bad, Tone::bad, Tone::open};
  const auto index = static_cast<std::size_t>(status);
  return fmt::format("{} (exit status {}): {}.{}\n", style.paint(tones.at(index), words.at(index)),
                     index, why, notes(result));
}

std::string outcome_words(const Result& result) {
  const ExitStatus status = status_of(result);
  if (status == bad_input) return "bad input";
  if (status == as_claimed) return "as claimed";
  return status == undecided ? "undecided" : "FAILED: " + broken_claims(result);
}

}  // namespace jostle
