#include "check/models/bind.hpp"

#include <algorithm>
#include <bit>

#include "check/parts/order.hpp"
#include "history/micro_operations.hpp"
#include "support/error.hpp"
#include "support/parallel.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

/// For each method name of a history, what it is in one model.
std::vector<const Method*> look_up_methods(const History& history, const Model& model) {
  std::vector<const Method*> methods;
  methods.reserve(history.methods.size());
  for (const std::string& name : history.methods) methods.push_back(model.find(name));
  return methods;
}

std::size_t arity_of(const Call& call) {
  if (!call.arguments[1].is_none()) return 2;
  return call.arguments[0].is_none() ? 0 : 1;
}

Models infer_models(const History& history) {
  const std::vector<Model>& bundled = bundled_models();
  std::vector<std::uint32_t> fitting_method(history.methods.size());
  for (std::size_t m = 0; m < bundled.size(); ++m) {
    const Model& model = bundled[m];
    if (model.family == Family::register_ &&
        (model.initial == Value::nil()) != history.starts_nil) {
      continue;
    }
    for (std::size_t i = 0; i < history.methods.size(); ++i) {
      if (model.find(history.methods[i]) != nullptr) fitting_method[i] |= 1U << m;
    }
  }
  std::vector<std::uint32_t> fitting(history.objects.size(), ~0U);
  std::vector<std::uint32_t> likely = fitting;
  for (const Call& call : history.calls) {
    if ((fitting[call.object] &= fitting_method[call.method]) == 0) {
      reject_line(call.line, "no model has the method {}{}; name one with --model",
                  excerpt_of(history.methods[call.method]),
                  fitting_method[call.method] == 0 ? "" : " together with the earlier ones");
    }
    // `insert` and `remove` are in several models; arguments and responses tell them apart.
    std::uint32_t& open = likely[call.object] &= fitting[call.object];
    if (std::has_single_bit(open)) continue;
    for (std::uint32_t rest = open; rest != 0; rest &= rest - 1) {
      const int m = std::countr_zero(rest);
      const Method& method =
          *bundled[static_cast<std::size_t>(m)].find(history.methods[call.method]);
      const bool spelled_otherwise =
          !call.pending() && call.response != Value::nil() &&
          normal_response(method.answers, call.response) != call.response;
      const bool lacks_text = method.op == Op::text_put && !call.arguments[1].is_text();
      if (method.arity != arity_of(call) || spelled_otherwise || lacks_text) open &= ~(1U << m);
    }
  }
  Models shared(bundled.size());
  Models models;
  for (std::size_t object = 0; object < fitting.size(); ++object) {
    const auto m = static_cast<std::size_t>(
        std::countr_zero(likely[object] != 0 ? likely[object] : fitting[object]));
    if (!shared[m]) shared[m] = std::make_shared<Model>(bundled[m]);
    models.push_back(shared[m]);
  }
  return models;
}

[[noreturn]] void reject_method(const Call& call, const History& history, const Model& model) {
  std::vector<std::string> names;
  names.reserve(model.methods.size());
  for (const Method& method : model.methods) names.push_back(method.name);
  reject_line(call.line, "the model {} has no method {}; it has {}", model.name,
              excerpt_of(history.methods[call.method]), join(names, ", "));
}

bool suits(Value argument, const Model& model) {
  if (model.family == Family::custom) {
    return argument.is_number() && argument.bits() >= 0 && argument.bits() <= UINT32_MAX;
  }
  if (model.family == Family::priority_queue) return argument.is_number();
  if (argument == Value::nil()) return model.family == Family::register_;
  return argument != Value::done() && argument != Value::empty() && argument != Value::full();
}

void bind_call(Call& call, const Method& method, const Model& model, const History& history) {
  if (arity_of(call) != method.arity) {
    reject_line(call.line, "{} takes {}, not {}", method.name, counted(method.arity, "argument"),
                arity_of(call));
  }
  for (std::size_t i = 0; i < method.arity; ++i) {
    const Value argument = call.arguments.at(i);
    const bool needs_text =
        (model.family == Family::key_value && i == 1) || model.family == Family::multi_register;
    if (needs_text ? !argument.is_text() : !suits(argument, model)) {
      reject_line(call.line, "{} cannot be an argument of {} in the model {}",
                  excerpt_of(to_text(argument, history.texts)), method.name, model.name);
    }
  }
  call.op = method.op;
  if (model.family == Family::multi_register &&
      std::ranges::none_of(
          parse_micro_operations(history.texts[call.arguments[0].text_index()], call.line),
          &MicroOperation::writes))
    call.op = Op::custom_read;
  if (call.pending()) return;
  const Value response = normal_response(method.answers, call.response);
  if (response.is_none()) {
    reject_line(call.line, "{} cannot answer {} in the model {}", method.name,
                excerpt_of(to_text(call.response, history.texts)), model.name);
  }
  call.response = response;
}

Value intern_empty_text(History& history) {
  const auto index =
      static_cast<std::uint32_t>(std::ranges::find(history.texts, "") - history.texts.begin());
  if (index == history.texts.size()) history.texts.emplace_back();
  return Value::text(index);
}

}  // namespace

Models bind_to_models(History& history, const std::optional<Model>& chosen) {
  Models models;
  if (chosen || !history.model.empty()) {
    Model model = chosen ? *chosen : model_named(history.model);
    if (model.relaxation.disorder == Disorder::per_producer && !history.threads_known)
      reject("the model {} needs a history that names its threads", model.name);
    if (model.family == Family::register_ && history.starts_nil) model.initial = Value::nil();
    models.assign(history.objects.size(), std::make_shared<Model>(std::move(model)));
  } else {
    models = infer_models(history);
  }
  // Objects of one family share one model.
  std::array<std::vector<const Method*>, static_cast<std::size_t>(Family::custom) + 1> methods;
  const auto methods_of = [&](Family family) -> auto& {
    return methods.at(static_cast<std::size_t>(family));
  };
  for (const auto& model : models) {
    if (methods_of(model->family).empty())
      methods_of(model->family) = look_up_methods(history, *model);
  }
  const Value empty_text =
      methods_of(Family::key_value).empty() ? Value() : intern_empty_text(history);
  for_each_index(history.calls.size(), [&](std::size_t i) {
    Call& call = history.calls[i];
    const Model& model = *models[call.object];
    const Method* method = methods_of(model.family)[call.method];
    if (method == nullptr) reject_method(call, history, model);
    bind_call(call, *method, model, history);
    if (call.op == Op::text_get && call.response == Value::nil()) call.response = empty_text;
    // A custom machine finds its method by index.
    if (model.custom != nullptr) {
      call.method = static_cast<std::uint16_t>(method - model.methods.data());
    }
  });
  if (chosen && chosen->custom != nullptr) {
    history.methods.clear();
    for (const Method& method : chosen->methods) history.methods.push_back(method.name);
  }
  const auto asks = [](const auto& model) {
    return model->relaxation.spurious_empty || model->relaxation.spurious_full;
  };
  if (std::ranges::any_of(models, asks)) mark_contention(history);
  return models;
}

}  // namespace jostle
