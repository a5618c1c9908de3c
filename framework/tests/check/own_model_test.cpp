#include <deque>
#include <jostle/jostle.hpp>

#include "check/common.hpp"
#include "check/decide/waiting.hpp"

namespace jostle::testing {
namespace {

struct PlainQueue {
  void enq(int item) { items.push_back(item); }
  std::optional<int> peek() const {
    return items.empty() ? std::nullopt : std::optional(items.front());
  }
  std::optional<int> deq() {
    const std::optional<int> front = peek();
    if (front) items.pop_front();
    return front;
  }
  Value deq_wait() { return items.empty() ? Value() : Value::number(deq().value_or(0)); }
  bool operator==(const PlainQueue&) const = default;
  std::deque<int> items;
};

const auto plain_queue = Modelled<PlainQueue, PlainQueue>("plain")
                             .method("enq", &PlainQueue::enq, &PlainQueue::enq)
                             .method("deq", &PlainQueue::deq, &PlainQueue::deq)
                             .method("peek", &PlainQueue::peek, &PlainQueue::peek)
                             .method("deq_wait", &PlainQueue::deq_wait, &PlainQueue::deq_wait);

}  // namespace

TEST_CASE("a user's model of a queue agrees with exhaustive search of the bundled one") {
  for (std::uint64_t seed = 0; seed < sample_count(3000); ++seed) {
    Random random(seed);
    Recipe recipe = small_recipe("queue", random);
    recipe.values = random.below(2) * 3;
    Sample sample = generate(recipe, random);
    for (Call& call : sample.history.calls) {
      if (call.op == Op::put_wait) call.method = 0;
      if (call.response == Value::full()) call.response = Value::done();
    }
    History own = sample.history;
    HistoryChecker analyzer(own, bind_to_models(own, custom_model(plain_queue.description(), 0)));
    for (const Condition condition : call_conditions)
      require_agreement(analyzer.decide(condition, {}, true), sample, condition);
  }
}

TEST_CASE("a call waits with reason only if some order leaves it without a response") {
  for (const auto& [events, has_reason] :
       {std::pair{"B q.deq_wait()\n", true},
        {"B q.deq_wait()\nA q.enq(1)\nA q:void\n", false},
        {"B q.deq_wait()\nA q.enq(1)\nA q:void\nA q.deq()\nA q:1\n", true}}) {
    for (const Model& model : {model_named("queue"), custom_model(plain_queue.description(), 0)}) {
      History history = parse_history(std::string_view(events));
      const Models models = bind_to_models(history, model);
      CHECK(waits_with_reason(history.calls[0], history, models, {}) == has_reason);
    }
  }
}

}  // namespace jostle::testing
