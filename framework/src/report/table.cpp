#include "report/table.hpp"

#include <fmt/format.h>

#include "report/details.hpp"
#include "report/summary.hpp"
#include "result/kind.hpp"
#include "support/text.hpp"

namespace jostle {

std::string table_text(const std::vector<Result>& results) {
  std::size_t width = 6;
  for (const Result& result : results) width = std::max(width, printable(result.name).size());
  std::string text = fmt::format("{:<{}}", "object", width);
  for (const Guarantee guarantee : classic_guarantees)
    text += fmt::format(" {:>3}", initials_of(guarantee));
  text += "   rounds    calls\n";
  for (const Result& result : results) {
    text += fmt::format("{:<{}}", printable(result.name), width);
    for (const Guarantee guarantee : classic_guarantees) {
      text += fmt::format("   {}", sign_of(result.verdict(guarantee)));
    }
    text += fmt::format(" {:>8} {:>8}  {}\n", abbreviated(result.total_effort().rounds),
                        abbreviated(result.calls), outcome_words(result));
  }
  return text +
         "\n+ holds: no run refuted it   - violated, with a witness   ? unknown\n"
         "Lin linearizable   SC sequentially consistent   QC quiescently consistent\n"
         "WF wait-free   LF lock-free   OF obstruction-free   SF starvation-free   DF "
         "deadlock-free\n";
}

}  // namespace jostle
