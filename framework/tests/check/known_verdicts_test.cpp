#include "check/known_verdicts.hpp"

namespace jostle::testing {

TEST_CASE("the bundled histories get their known verdicts") {
  CHECK(check_known_verdicts(JOSTLE_TEST_DATA "/small") == 25);
  CHECK(check_known_verdicts(JOSTLE_TEST_DATA "/intervals") == 8);
  CHECK(check_known_verdicts(JOSTLE_TEST_DATA "/jepsen") == 4);
}

TEST_CASE("two queues are each strictly serializable, and together not even serializable") {
  const History whole = load_history(JOSTLE_TEST_DATA "/small/two-queues-each-consistent.txt");
  const auto threads_as_transactions = [&](std::string_view left_out) {
    History history = whole;
    std::erase_if(history.calls,
                  [&](const Call& call) { return history.objects[call.object] == left_out; });
    history.transactions = history.threads;
    for (const Call& call : history.calls) history.transaction_of.push_back(call.thread);
    return parse_sample(write_json_lines(history));
  };
  CHECK(verdict_on(threads_as_transactions("p"), Condition::strict_serializable) == Verdict::holds);
  CHECK(verdict_on(threads_as_transactions("q"), Condition::strict_serializable) == Verdict::holds);
  CHECK(verdict_on(threads_as_transactions(""), Condition::serializable) == Verdict::violated);
}

}  // namespace jostle::testing
