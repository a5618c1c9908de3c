#include "check/common.hpp"
#include "history/binary.hpp"
#include "history/events.hpp"
#include "history/lines.hpp"
#include "support/error.hpp"
#include "support/files.hpp"

namespace jostle::testing {
namespace {

std::string calls_of(std::string_view text) {
  const Sample sample = parse_sample(text);
  std::vector<std::string> calls;
  for (const Call& call : sample.history.calls)
    calls.push_back(call_text(call, sample.history) + (call.pending() ? "..." : ""));
  return join(calls, " ");
}

std::string error_of(std::string_view text) {
  try {
    parse_sample(text);
  } catch (const InputError& error) {
    return error.in_file("f");
  }
  return "no error";
}

std::string replaced(std::string text, std::string_view from, std::string_view to) {
  for (std::size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size())
    text.replace(at, from.size(), to);
  return text;
}

std::string as_utf16(std::string_view ascii, bool big_endian) {
  std::string bytes = big_endian ? "\xfe\xff" : "\xff\xfe";
  for (const char c : ascii) bytes += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
  return bytes;
}

const std::vector<std::pair<std::string, std::string>> one_of_each_format{
    {"# model: queue\nA q.enq(3)\nB q.deq()\nA q:void\nB q:3\nA q.deq()\n",
     "enq(3) deq() -> 3 deq()..."},
    {"# queue\ndeq -1 5 6\nenq 3 1 4\ndeq 3 2 5\n", "enq(3) deq() -> 3 deq() -> empty"},
    {R"({"thread": 2, "method": "deq", "result": null, "invoked": 5, "returned": 6})"
     "\n"
     R"({"thread": 1, "method": "enq", "args": ["a"], "invoked": 1, "returned": null})"
     "\n",
     R"(enq("a")... deq() -> empty)"},
    {"// by hand\n[\n {\n  \"method\": \"enq\", \"args\": [3.0],\n \"invoked\": 1e3, \"returned\": "
     "2000},\n"
     "# and\n\033[1m{\"method\": \"deq\", \"result\": \"}\", \"invoked\": 3000, \"returned\": "
     "4000}\033[0m]\n",
     R"(enq(3) deq() -> "}")"},
    {"# no interval list\n{\"method\": \"enq\", \"args\": [1], \"invoked\": 1, \"returned\": 2}\n",
     "enq(1)"},
    {"; a comment\n[{:process 0, :type :invoke, :f :cas, :value [nil 1]}\n{:process :nemesis, "
     ":type :info, :f :kill, :value #{1}}\n"
     "{:process 0, :type :info,\n :f :cas, :error {:why \"}\"}}\n{:process 1, :type :invoke, :f "
     ":write, :value 2}\n"
     "{:process 1, :type :fail, :f :write}\n#jepsen.history.Op{:process 2, :type :invoke, :f "
     ":read}\n{:process 2, :type :ok, :f :read, :value 1}]\n",
     "cas(nil, 1)... read() -> 1"},
    {"INFO  jepsen.core - Run!\nINFO  jepsen.util - 0\t:invoke\t:write\t4\nINFO  jepsen.util - "
     "0\t:ok\t:write\t4\n",
     "write(4)"},
    {"0 :invoke :read [7 nil]\n1 :invoke :cas [8 [1 2]]\n0 :ok :read [7 5]\n",
     "7.read() -> 5 8.cas(1, 2)..."},
    {"{:process 0, :type :invoke, :f :get, :key \"k\", :value nil}\n{:process 0, :type :ok, :f "
     ":get, :key \"k\", :value nil}\n",
     R"(get("k") -> "")"},
    {"{:process 0, :type :invoke, :f :acquire}\n{:process 0, :type :ok, :f :acquire}\n",
     "acquire()"},
};

}  // namespace

TEST_CASE("each format is recognised, however the file was saved") {
  for (const auto& [text, calls] : one_of_each_format) {
    const std::string shouted =
        replaced(replaced(replaced(text, "deq", "DEQ"), "write", "Write"), ":get", ":GET");
    for (const std::string& saved :
         {text, "\xef\xbb\xbf" + text, as_utf16(text, false), as_utf16(text, true),
          replaced(text, "\n", "\r\n"), "\n" + replaced(text, "\n", " \n\n"),
          replaced(text, " ", "\t"), text.substr(0, text.size() - 1), shouted}) {
      INFO(saved);
      CHECK(calls_of(saved) == calls);
    }
  }
}

TEST_CASE("bad input is refused with its line and cause") {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"", "f: the history has no calls"},
      {"# queue\n", "f: the history has no calls"},
      {"[]", "f: the history has no calls"},
      {"A q.enq(1)\nB q:void\n", "f:2: a response without an invocation"},
      {"A q.enq(1)\nA q.enq(2)\n",
       "f:2: thread 'A' invokes a call while its call at line 1 is pending"},
      {"A q.enq(1)\nA p:void\n", "f:2: a response from 'p'"},
      {"A q.enq(1\n", "f:1: expected ')'"},
      {"A q.enq()\n", "f:1: enq takes 1 argument, not 0"},
      {"A q.frob(1)\n", "f:1: no model has the method 'frob'"},
      {"# queue\nenq 1 5 4\n", "f:2: the call ends at 4, before its start at 5"},
      {"# queue\nenq 1 1 2\nenq 2 3\n", "f:3: expected 'method value start end'"},
      {"# queue\nenq 1 1 99999999999999999999999\n", "f:2: '99999999999999999999999' is not from"},
      {"# stack\nenq 1 1 2\n", "f:2: a stack has no method 'enq'"},
      {"enq 1 1 2\n", "f:1: an interval list must start with"},
      {R"({"method": "enq", "args": [1], "invoked": 1})", "f:1: the line lacks \"returned\""},
      {R"({"method": "enq", "args": [1.5], "invoked": 1, "returned": 2})",
       "f:1: \"args\" must be made of integers"},
      {R"({"method": "enq", "args": [1], "invoked": 3, "returned": 2})",
       "f:1: \"returned\" must be an integer from 3"},
      {R"({"method": "enq", )", "f:1: bad JSON"},
      {R"({"format": "jostle-history", "version": 9})", "f:1: the file has format version '9'"},
      {"{\"a\": " + std::string(100'000, '['), "f:1: the JSON nests deeper than 256"},
      {"[{\"method\": \"deq\", \"invoked\": 1, \"returned\": null}\n",
       "f:2: the closing ']' is missing"},
      {"[{\"method\":\n\n deq}]", "f:3: bad JSON"},
      {"0 :invoke :drain nil\n", "f:1: this :drain never finished"},
      {"0 :invoke :txn [[:append 1 2]]\n", "f:1: a transaction is a list of"},
      {"INFO jepsen.util - 0 :invoke :read nil\nINFO jepsen.util - 0 :o", "f:2: expected 'process"},
      {"[{:process 0, :type :invoke, :f :read}\n", "f:2: the closing ']' is missing"},
      {"{:process 0, :type :ok, :f :read}", "f:1: a response without an invocation"},
      {"{:value " + std::string(100'000, '['), "f:1: forms nest deeper than 256"},
      {"0 :invoke :read nil\n0 :okay :read 1\n", "f:2: expected 'process :type :f value'"},
      {"A q.enq(1)\n" + std::string(longest_line + 1, 'x'), "f:2: the line is longer than 16 MiB"},
  };
  for (const auto& [text, start] : cases) CHECK(error_of(text).substr(0, start.size()) == start);
}

TEST_CASE("in an interval list, and only there, a call precedes one that starts as it ends") {
  CHECK(verdict_on(parse_sample("# queue\nenq 1 1 2\ndeq -1 2 3\n"), Condition::linearizable) ==
        Verdict::violated);
  CHECK(
      verdict_on(parse_sample(R"({"method": "enq", "args": [1], "invoked": 1, "returned": 2})"
                              "\n"
                              R"({"method": "deq", "result": null, "invoked": 2, "returned": 3})"),
                 Condition::linearizable) == Verdict::holds);
}

TEST_CASE("a history keeps its meaning in each format that is written") {
  std::size_t as_events = 0;
  for (const std::string& model : every_model) {
    for (std::uint64_t seed = 0; seed < 100; ++seed) {
      Random random(seed);
      const Sample sample = generate(small_recipe(model, random), random);
      const std::string json = write_json_lines(sample.history);
      CHECK(write_json_lines(parse_history(json)) == json);
      CHECK(write_json_lines(parse_history(write_binary(sample.history))) == json);
      std::string events;
      try {
        events = write_events(sample.history);
      } catch (const InputError&) {
        continue;
      }
      ++as_events;
      for (const Condition condition : call_conditions)
        CHECK(verdict_on(parse_sample(events), condition) == verdict_on(sample, condition));
    }
  }
  CHECK(as_events > 100);
}

TEST_CASE("histories stored in version 1 open whole") {
  const BigVector<char> json = read_file(JOSTLE_TEST_DATA "/stored/history-v1.jsonl");
  for (const std::string name : {"history-v1.jsonl", "history-v1.jostle"}) {
    const History history = load_history(JOSTLE_TEST_DATA "/stored/" + name);
    CHECK(write_json_lines(history) == std::string(json.begin(), json.end()));
    CHECK(history.skew == 40);
    CHECK(history.recording.value_or(Recording()).seed == 7);
  }
}

TEST_CASE("a binary file that is cut short or changed anywhere is refused") {
  const std::string whole = write_binary(load_history(JOSTLE_TEST_DATA "/stored/history-v1.jsonl"));
  for (std::size_t at = 1; at < whole.size(); ++at) {
    CHECK(error_of(whole.substr(0, at)).find("truncated") != std::string::npos);
    std::string changed = whole;
    changed[at] = static_cast<char>(changed[at] ^ 4);
    CHECK(error_of(changed) != "no error");
  }
}

}  // namespace jostle::testing
