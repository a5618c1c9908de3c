#include <fmt/format.h>

#include "report/formats/formats.hpp"
#include "result/kind.hpp"
#include "result/status.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

std::string csv_text(std::string_view text) {
  // A spreadsheet would run a cell that starts like a formula.
  const std::string_view start = trim(text).substr(0, 1);
  std::string cell = start.find_first_of("=+-@") == 0 ? "'" : "";
  for (const char c : printable(text)) cell.append(c == '"' ? 2 : 1, c);
  return cell.find_first_of("\",;") == std::string::npos ? cell : "\"" + cell + "\"";
}

}  // namespace

std::string csv(const std::vector<Result>& results) {
  std::string text = "name,model";
  // New columns go last, so that the others keep their places.
  constexpr auto first_guarantees = std::span(all_guarantees).first<13>();
  for (const Guarantee guarantee : first_guarantees) text += fmt::format(",{}", key_of(guarantee));
  text +=
      ",strongest_model,data_races,rounds,calls,seconds,status,seed,started,commit,leak_free\r\n";
  for (const Result& result : results) {
    text += csv_text(result.name) + "," + csv_text(result.model);
    for (const Guarantee guarantee : first_guarantees)
      text += fmt::format(",{}", key_of(result.verdict(guarantee)));
    const Effort effort = result.total_effort();
    text += fmt::format(
        ",{},{},{},{},{:.3f},{},{},{},{},{}\r\n", csv_text(result.queue_models.strongest),
        result.fibers.data_races.size(), effort.rounds, result.calls, effort.seconds,
        static_cast<int>(status_of(result)), result.seed, csv_text(result.provenance.started),
        csv_text(result.provenance.commit), key_of(result.verdict(leak_free)));
  }
  return text;
}

}  // namespace jostle
