#include "helpers/generator.hpp"

#include <algorithm>
#include <bit>

#include "helpers/ideal.hpp"

namespace jostle::testing {
namespace {

class Generator {
 public:
  Generator(const Recipe& recipe, Random& random)
      : recipe_(recipe),
        random_(random),
        model_(model_named(recipe.model)),
        objects_(recipe.objects) {
    history_.model = recipe.model;
    history_.skew = recipe.skew;
    history_.texts = {"", "a", "b", "ab"};
    for (const Method& method : model_.methods) history_.methods.push_back(method.name);
    for (std::size_t i = 0; i < recipe.threads; ++i) history_.threads.push_back(thread_name(i));
    for (std::size_t i = 0; i < recipe.objects; ++i)
      history_.objects.push_back("x" + std::to_string(i));
  }

  Sample run() {
    time_calls();
    for (std::size_t i = 0; i < recipe_.faults; ++i) spoil();
    settle_order(history_);
    return {std::move(history_), Models(recipe_.objects, std::make_shared<Model>(model_))};
  }

 private:
  /// Each thread has one call in flight, and the earliest to take effect goes next.
  void time_calls() {
    std::vector<std::pair<Time, Call>> flights;
    const auto launch = [&](std::uint32_t thread, Time free_at) {
      const Time invoked = free_at + random_.below(random_.one_in(4) ? 2 * recipe_.spread : 2);
      const Time effect = invoked + random_.below(recipe_.spread);
      const Time stretch = random_.below(random_.one_in(8) ? 4 * recipe_.spread : recipe_.spread);
      flights.push_back({effect,
                         {.invoked = invoked,
                          .returned = effect + stretch,
                          .arguments = {},
                          .response = {},
                          .thread = thread}});
      std::ranges::push_heap(flights, std::greater(), &std::pair<Time, Call>::first);
    };
    for (std::uint32_t thread = 0; thread < recipe_.threads; ++thread) launch(thread, 0);
    for (std::size_t left = recipe_.calls, pending = recipe_.pending; left > 0; --left) {
      std::ranges::pop_heap(flights, std::greater(), &std::pair<Time, Call>::first);
      Call call = flights.back().second;
      flights.pop_back();
      launch(call.thread, call.returned);
      const bool stays_pending = random_.below(left) < pending;
      choose(call, !stays_pending || random_.one_in(2));
      if (stays_pending) {
        --pending;
        call.returned = never;
        call.response = Value();
      }
      history_.calls.push_back(call);
    }
  }

  Value fresh_value() {
    if (model_.family == Family::key_value) return Value::text(random_.below(4));
    if (recipe_.values != 0) return Value::number(random_.between(1, recipe_.values));
    const std::uint64_t mask = std::bit_ceil(4 * recipe_.calls + 64) - 1;
    return Value::number(static_cast<std::int64_t>(++made_ * 0x9e3779b1 & mask));
  }

  void choose(Call& call, bool takes_effect) {
    for (int attempt = 0; call.response.is_none(); ++attempt) {
      const Method& method = recipe_.methods.empty() || attempt > 8
                                 ? model_.methods[random_.below(model_.methods.size())]
                                 : *model_.find(random_.pick(recipe_.methods));
      call.method = static_cast<std::uint16_t>(&method - model_.methods.data());
      call.op = method.op;
      call.object = random_.below(recipe_.objects);
      Ideal& object = objects_[call.object];
      call.arguments = {};
      for (std::size_t i = 0; i < method.arity; ++i) call.arguments.at(i) = fresh_value();
      if (model_.has_keys()) call.arguments[0] = Value::number(random_.between(1, recipe_.keys));
      if (call.op == Op::cas && !random_.one_in(3))
        call.arguments[0] = Value::number(object.word.value_or(model_.initial.bits()));
      const bool refuses =
          is_put(call.op) && model_.capacity == Model::any_capacity && random_.one_in(6);
      if (refuses || call.op == Op::acquire)
        call.response = refuses ? Value::full() : Value::boolean(false);
      if (!takes_effect) return;
      call.response = object.apply(call, model_, history_.texts);
    }
  }

  void spoil() {
    BigVector<Call>& calls = history_.calls;
    Call& call = calls[random_.below(calls.size())];
    Call& other = calls[random_.below(calls.size())];
    if (call.pending() || other.pending()) return;
    const Answers answers = model_.methods[call.method].answers;
    if (answers == Answers::truth && random_.one_in(2)) {
      call.response = Value::boolean(call.response == Value::boolean(false));
    } else if (answers == Answers::element_or_empty && random_.one_in(4)) {
      call.response = Value::empty();
    } else if (answers == Answers::nothing_or_full && random_.one_in(8)) {
      call.response = Value::full();
    } else if (answers == model_.methods[other.method].answers && random_.one_in(3)) {
      call.response = other.response;
    } else {
      // The two trade places in time.
      std::swap(call.invoked, other.invoked);
      std::swap(call.returned, other.returned);
      std::swap(call.thread, other.thread);
      std::swap(call, other);
    }
  }

  const Recipe& recipe_;
  Random& random_;
  Model model_;
  History history_;
  std::vector<Ideal> objects_;
  std::uint64_t made_ = 0;
};

}  // namespace

Sample generate(const Recipe& recipe, Random& random) { return Generator(recipe, random).run(); }

Recipe small_recipe(const std::string& model, Random& random) {
  Recipe recipe{model};
  recipe.calls = random.between(2, 9);
  recipe.threads = random.between(1, 4);
  recipe.spread = random.between(1, 8);
  recipe.pending = random.one_in(3) ? random.between(1, 3) : 0;
  recipe.faults = random.below(4);
  for (const Method& method : model_named(model).methods) {
    const std::size_t weight = method.name.ends_with("_wait")
                                   ? random.below(5) / 4
                                   : random.between(recipe.methods.size() < 2 ? 1 : 0, 3);
    recipe.methods.insert(recipe.methods.end(), weight, method.name);
  }
  return recipe;
}

}  // namespace jostle::testing
