#pragma once

#include <doctest/doctest.h>

#include <cstdlib>

#include "check/history_checker.hpp"
#include "check/models/bind.hpp"
#include "helpers/generator.hpp"
#include "helpers/oracle.hpp"
#include "history/json_lines.hpp"
#include "history/load.hpp"

namespace jostle::testing {

/// JOSTLE_SAMPLES raises the number of random histories in each test.
inline std::uint64_t sample_count(std::uint64_t usual) {
  const char* given = std::getenv("JOSTLE_SAMPLES");
  return given != nullptr ? std::strtoull(given, nullptr, 10) : usual;
}

inline Sample parse_sample(std::string_view text) {
  Sample sample{parse_history(text), {}};
  sample.models = bind_to_models(sample.history);
  return sample;
}

inline Verdict verdict_on(const Sample& sample, Condition condition, const Budget& budget = {}) {
  return HistoryChecker(sample.history, sample.models).decide(condition, budget).verdict;
}

/// Compares a decision with exhaustive search, and replays its order if it holds.
inline void require_agreement(const Decision& decision, const Sample& sample, Condition condition) {
  const bool agrees =
      decision.verdict == exhaustive_verdict(sample.history, sample.models, condition);
  const bool shown = decision.verdict == Verdict::holds
                         ? is_legal_order(sample.history, sample.models, condition, decision.order)
                         : !decision.suspects.empty();
  if (agrees && shown) return;
  FAIL(key_of(condition), " ", key_of(decision.verdict), " by ", decision.method,
       ", agrees: ", agrees, "\n", write_json_lines(sample.history));
}

inline const std::vector<std::string> every_model{"queue",
                                                  "queue:2",
                                                  "queue:any",
                                                  "stack",
                                                  "stack:2",
                                                  "priority-queue",
                                                  "priority-queue:2",
                                                  "register",
                                                  "cas-register",
                                                  "counter",
                                                  "set",
                                                  "map",
                                                  "kv",
                                                  "mutex"};

}  // namespace jostle::testing
