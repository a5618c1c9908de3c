#pragma once

#include <fstream>
#include <iterator>
#include <sstream>

#include "check/common.hpp"

namespace jostle::testing {

/// Checks each file in the folder's expected.tsv, and replays each legal order. Returns their
/// number.
inline std::size_t check_known_verdicts(const std::string& folder) {
  std::ifstream table(folder + "/expected.tsv");
  std::vector<std::vector<std::string>> rows;
  for (std::string line; std::getline(table, line);) {
    std::istringstream cells(line);
    rows.emplace_back(std::istream_iterator<std::string>(cells),
                      std::istream_iterator<std::string>());
  }
  REQUIRE(rows.size() > 1);
  for (const auto& row : std::span(rows).subspan(1)) {
    INFO(row[0]);
    History history = load_history(folder + "/" + row[0]);
    const Models models = bind_to_models(history);
    HistoryChecker analyzer(history, models);
    for (const Condition condition : call_conditions) {
      const auto column =
          static_cast<std::size_t>(std::ranges::find(rows[0], key_of(condition)) - rows[0].begin());
      if (column == row.size()) continue;
      const Decision& decision = analyzer.decide(condition, {}, true);
      CHECK(key_of(decision.verdict) == row[column]);
      if (decision.verdict == Verdict::holds)
        CHECK(is_legal_order(history, models, condition, decision.order));
    }
  }
  return rows.size() - 1;
}

}  // namespace jostle::testing
