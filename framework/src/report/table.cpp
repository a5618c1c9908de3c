#include "report/table.hpp"

#include <fmt/core.h>

#include "report/details.hpp"
#include "report/guarantees.hpp"
#include "report/status.hpp"
#include "report/terminal.hpp"
#include "support/text.hpp"

namespace jostle {

std::string outcome_words(const Result& result) {
  const ExitStatus status = status_of(result);
  if (status == as_claimed) return "as claimed";
  if (status == undecided) return "undecided";
  std::vector<std::string> broken;
  for (const Finding& finding : result.findings) {
    if (is_unexpected(finding, result)) broken.push_back(lowercase(headline(finding)));
  }
  return broken.empty() ? "FAILED" : "FAILED: " + join(broken, ", ");
}

std::string table_text(const std::vector<Result>& results) {
  std::size_t width = 6;
  for (const Result& result : results) width = std::max(width, printable(result.name).size());
  std::string text = fmt::format("{:<{}}", "object", width);
  for (const GuaranteeName& name : classic_names) text += fmt::format(" {:>3}", name.initials);
  text += "   rounds    calls\n";
  for (const Result& result : results) {
    text += fmt::format("{:<{}}", printable(result.name), width);
    for (const GuaranteeName& name : classic_names) {
      text += fmt::format("   {}", sign_of(result.verdict(name.key)));
    }
    std::uint64_t rounds = 0;
    for (const auto& [engine, effort] : result.engines) rounds += effort.rounds;
    text += fmt::format(" {:>8} {:>8}  {}\n", abbreviated(rounds), abbreviated(result.calls),
                        outcome_words(result));
  }
  return text +
         "\n+ holds: no run refuted it   - violated, with a witness   ? unknown\n"
         "Lin linearizable   SC sequentially consistent   QC quiescently consistent\n"
         "WF wait-free   LF lock-free   OF obstruction-free   SF starvation-free   DF "
         "deadlock-free\n";
}

}  // namespace jostle
