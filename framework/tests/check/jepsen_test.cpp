#include <fmt/format.h>

#include <map>

#include "check/common.hpp"

namespace jostle::testing {
namespace {

struct Transaction {
  struct Part {
    bool writes;
    std::uint32_t key;
    std::uint32_t value;
  };
  std::vector<Part> parts;
  std::size_t invoked = 0;
  /// SIZE_MAX if it is pending.
  std::size_t returned = SIZE_MAX;
};

/// By every order of every choice of the pending ones.
bool has_legal_order(const std::vector<Transaction>& all, unsigned done,
                     const std::map<std::uint32_t, std::uint32_t>& state) {
  bool is_whole = true;
  for (std::size_t i = 0; i < all.size(); ++i) {
    if ((done >> i & 1) != 0) continue;
    is_whole &= all[i].returned == SIZE_MAX;
    bool is_legal = true;
    for (std::size_t j = 0; j < all.size(); ++j)
      is_legal &= (done >> j & 1) != 0 || all[j].returned > all[i].invoked;
    auto next = state;
    for (const auto [writes, key, value] : all[i].parts) {
      if (writes) next[key] = value;
      is_legal &= next[key] == value || all[i].returned == SIZE_MAX;
    }
    if (is_legal && has_legal_order(all, done | 1U << i, next)) return true;
  }
  return is_whole;
}

std::string event_of(const Transaction& transaction, std::size_t process, bool is_done) {
  std::string parts;
  for (const auto [writes, key, value] : transaction.parts)
    parts += fmt::format("[:{} {} {}]", writes ? "write" : "read", key,
                         writes || is_done ? std::to_string(value) : "nil");
  return fmt::format("{{:process {} :type :{} :f :txn :value [{}]}}\n", process,
                     is_done ? "ok" : "invoke", parts);
}

Verdict linearizability_of(std::string_view text) {
  return verdict_on(parse_sample(text), Condition::linearizable);
}

}  // namespace

TEST_CASE("transactions on registers agree with exhaustive search") {
  std::uint64_t held = 0;
  const std::uint64_t count = sample_count(3000);
  for (std::uint64_t seed = 0; seed < count; ++seed) {
    Random random(seed);
    std::vector<Transaction> all(random.between(1, 5));
    for (Transaction& each : all) {
      for (std::uint32_t left = random.between(1, 3); left > 0; --left)
        each.parts.push_back({random.one_in(2), random.below(2), random.below(2)});
    }
    std::string text;
    for (std::size_t time = 1; time < 20; ++time) {
      const std::size_t process = time <= 2 ? time % all.size() : random.below(all.size());
      Transaction& each = all[process];
      if (each.returned != SIZE_MAX) continue;
      text += event_of(each, process, each.invoked != 0);
      (each.invoked == 0 ? each.invoked : each.returned) = time;
    }
    std::erase_if(all, [](const Transaction& each) { return each.invoked == 0; });
    const bool holds = has_legal_order(all, 0, {});
    INFO(text);
    REQUIRE(linearizability_of(text) == (holds ? Verdict::holds : Verdict::violated));
    held += holds ? 1 : 0;
  }
  CHECK((held > count / 10 && held < count / 10 * 9));
}

TEST_CASE("Jepsen's habits change no verdict") {
  // Each holds with the first value for VALUE, and is violated with the second.
  const std::vector<std::array<std::string, 3>> cases{
      {"0 :invoke :acquire [0 nil]\n0 :ok :acquire [0 nil]\n1 :invoke :acquire [VALUE nil]\n1 :ok "
       ":acquire [VALUE nil]",
       "1", "0"},
      {"0 :invoke :enqueue [:a 1]\n0 :ok :enqueue [:a 1]\n0 :invoke :dequeue [VALUE nil]\n0 :ok "
       ":dequeue [VALUE 1]",
       ":a", ":b"},
      {"0 :invoke :write nil\n0 :ok :write 3\n1 :invoke :read nil\n1 :ok :read VALUE", "3", "nil"},
      {"0 :invoke :cas nil\n0 :ok :cas [VALUE 2]", "nil", "1"},
      {"0 :invoke :enqueue 1\n0 :ok :enqueue 1\n0 :invoke :enqueue 2\n0 :ok :enqueue 2\n1 :invoke "
       ":drain nil\n1 :ok :drain VALUE",
       "[1 2]", "[1]"},
      {"0 :invoke :txn [7 [[:w 1 5]]]\n0 :ok :txn [7 [[:w 1 5]]]\n0 :invoke :txn [7 [[:r 1 "
       "nil]]]\n0 :ok :txn [7 [[:r 1 VALUE]]]",
       "5", "nil"},
      {"0 :invoke :write 1\n0 :info :write 1 ERROR: restart\n  Detail: more\n3 :info :note nil\n1 "
       ":invoke :read nil\n1 :ok :read VALUE",
       "1", "2"},
      {"#_ #_ 1 2 [#_{:process 0} {:process 0 :type :invoke :f :read} ^:meta {:process 0 :type :ok "
       ":f #_:write :read :value VALUE} #_{}] #_3",
       "nil", "1"},
      {"Compiling\n\033[32mINFO\033[0m\t[main] jepsen.core: Command line:\nlein run\nINFO\t[w 0] "
       "jepsen.print: 0\t:invoke\t:read\tnil\n"
       "WARN\t[w 0] jepsen.util: retrying\nINFO\t[w 0] jepsen.print: "
       "0\t:ok\t:read\tVALUE\nINFO\t[main] jepsen.core: {:op\n {:process 0, :type :ok}\n :type "
       ":ok,",
       "nil", "1"}};
  for (const auto& [text, good, bad] : cases) {
    for (const std::string& value : {good, bad}) {
      std::string filled = text;
      for (std::size_t at = 0; (at = filled.find("VALUE")) != std::string::npos;)
        filled.replace(at, 5, value);
      INFO(filled);
      CHECK(linearizability_of(filled) == (value == good ? Verdict::holds : Verdict::violated));
    }
  }
}

TEST_CASE("a mutex that each thread ends up holding is not sequentially consistent") {
  std::string text;
  for (int call = 0; call < 5 * 51; ++call) {
    const char* function = call / 5 % 2 == 0 ? "acquire" : "release";
    text += fmt::format("{0} :invoke :{1} nil\n{0} :ok :{1} nil\n", call % 5, function);
  }
  const Sample sample = parse_sample(text);
  HistoryChecker checker(sample.history, sample.models);
  const Budget tiny{.bytes = std::size_t{1} << 20};
  REQUIRE(checker.decide(Condition::sequentially_consistent, tiny).verdict == Verdict::violated);
  CHECK(checker.witness(Condition::sequentially_consistent, tiny).reason ==
        "The mutex is acquired 130 times, but has at most 125 releases.");
}

}  // namespace jostle::testing
