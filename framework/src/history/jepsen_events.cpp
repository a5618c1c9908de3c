#include "history/jepsen_events.hpp"

#include <algorithm>

#include "history/quoting.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

using Node = EdnParser::Node;

/// Marks a failed call until it is removed.
constexpr Time failed = -1;

bool is_one_of(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::ranges::any_of(
      words, [&](std::string_view each) { return equal_ignoring_case(word, each); });
}

bool gives_a_value(std::string_view function) {
  return is_one_of(function, {"read", "get", "dequeue", "deq", "pop", "poll", "peek"});
}

bool is_nil(const Node* node) { return node == nullptr || node->text == "nil"; }
bool is_sequence(const Node* node) {
  return node != nullptr && node->kind == EdnParser::Kind::sequence;
}
bool is_pair(const Node* node) {
  return is_sequence(node) && node->items == 2 && !node->text.starts_with('#');
}

/// Jepsen runs independent objects side by side, with `[key value]` in place of each value.
bool has_independent_key(std::string_view function, const Node* value) {
  if (!is_pair(value)) return false;
  const Node* second = value->first()->next();
  if (is_one_of(function, {"cas"})) return is_pair(second);
  if (is_one_of(function, {"txn"})) return !is_sequence(value->first());
  return !is_one_of(function, {"drain"}) || is_nil(second) || is_sequence(second);
}

}  // namespace

std::string_view JepsenEvents::name_of(const Node& node, std::size_t line) {
  std::string_view text = node.text;
  if (node.kind == EdnParser::Kind::string) return unquote(text, storage_, line);
  return text.substr(text.starts_with(':') ? 1 : 0);
}

Value JepsenEvents::value_of(const Node* node, std::size_t line) {
  if (is_nil(node)) return Value::nil();
  if (node->kind == EdnParser::Kind::string) return builder_.text(name_of(*node, line));
  if (node->kind != EdnParser::Kind::atom) {
    reject_line(line,
                "the value {} is a collection; only numbers, strings and keywords are supported",
                excerpt_of(node->text));
  }
  if (node->text == "true" || node->text == "false") return Value::boolean(node->text == "true");
  const auto number = builder_.integer(
      node->text.substr(0, node->text.size() - (node->text.ends_with('N') ? 1 : 0)));
  return number ? *number : builder_.text(node->text);
}

void JepsenEvents::add(const Event& event) {
  if (event.process == nullptr || event.type == nullptr || event.function == nullptr) {
    reject_line(event.line, "an event needs :process, :type and :f");
  }
  ++clock_;
  const std::string process(name_of(*event.process, event.line));
  if (is_one_of(process, {"nemesis"})) return;
  const std::uint32_t thread = builder_.threads.intern(process);
  if (thread == open_calls_.size()) open_calls_.emplace_back();
  const std::string type = lowercase(name_of(*event.type, event.line));
  const std::string function = lowercase(name_of(*event.function, event.line));
  if (type == "invoke") return invoke(event, function, thread);
  if (!is_one_of(type, {"ok", "fail", "info"})) {
    reject_line(event.line, "the type {} is none of :invoke, :ok, :fail and :info",
                excerpt_of(event.type->text));
  }
  std::optional<OpenCall>& open = open_calls_[thread];
  // Any process may tell of what is no call.
  if (type == "info" && (!open || open->function != function)) return;
  if (!open) {
    reject_line(event.line, "a response without an invocation: process {} has no pending call",
                excerpt_of(process));
  }
  Call& call = builder_.history.calls[open->index];
  if (open->function != function) {
    reject_line(event.line, "the response is to {}, which is not what line {} invoked",
                excerpt_of(event.function->text), call.line);
  }
  open.reset();
  if (type == "fail") call.returned = failed;
  if (type == "ok") complete(event, function, call);
}

void JepsenEvents::invoke(const Event& event, const std::string& function, std::uint32_t thread) {
  if (const std::optional<OpenCall>& open = open_calls_[thread]) {
    reject_line(event.line, "process {} invokes a call while its call at line {} is pending",
                excerpt_of(builder_.threads[thread]), builder_.history.calls[open->index].line);
  }
  open_calls_[thread] = {builder_.history.calls.size(), function};
  if (function == "drain") drains_.push_back(builder_.history.calls.size());
  Call& call = builder_.add_call(event.line);
  call.invoked = clock_;
  call.thread = thread;
  call.method = builder_.method(function == "drain" ? "dequeue" : function, event.line);
  const bool takes_key = event.key != nullptr && is_one_of(function, {"get", "put", "append"});
  call.object =
      builder_.objects.intern(event.key != nullptr && !takes_key ? event.key->text
                              : event.key == nullptr && has_independent_key(function, event.value)
                                  ? event.value->first()->text
                                  : "x");
  if (takes_key) call.arguments[0] = value_of(event.key, event.line);
  set_arguments(function, own_value(event, function, call), takes_key, event.line, call);
}

const EdnParser::Node* JepsenEvents::own_value(const Event& event, const std::string& function,
                                               Call& call) {
  if (event.key != nullptr || !has_independent_key(function, event.value)) return event.value;
  call.object = builder_.objects.intern(event.value->first()->text);
  return event.value->first()->next();
}

void JepsenEvents::set_arguments(const std::string& function, const Node* value, bool has_key,
                                 std::size_t line, Call& call) {
  if (function == "cas") {
    if (!is_nil(value) && !is_pair(value)) reject_line(line, "the value of :cas must be [old new]");
    if (!is_nil(value))
      call.arguments = {value_of(value->first(), line), value_of(value->first()->next(), line)};
  } else if (function == "txn") {
    call.arguments[0] = builder_.text(is_nil(value) ? "[]" : value->text);
  } else if (!gives_a_value(function) &&
             !is_one_of(function, {"acquire", "release", "lock", "unlock", "drain"})) {
    call.arguments.at(has_key ? 1 : 0) = value_of(value, line);
  }
}

void JepsenEvents::complete(const Event& event, const std::string& function, Call& call) {
  call.returned = clock_;
  call.response = function == "cas" ? Value::boolean(true) : Value::done();
  const Node* value = own_value(event, function, call);
  if (function == "drain") return complete_drain(value, event.line, call);
  if (gives_a_value(function)) return void(call.response = value_of(value, event.line));
  // As in Knossos, the response has the last word. A bare acknowledgement does not count.
  const bool has_key = !call.arguments[1].is_none() && function != "cas";
  if (!is_nil(value) && (function != "cas" || is_pair(value)))
    set_arguments(function, value, has_key, event.line, call);
}

/// A dequeue for each element, and one that finds no more. They share its times.
void JepsenEvents::complete_drain(const Node* elements, std::size_t line, Call& drain) {
  if (!is_nil(elements) && !is_sequence(elements))
    reject_line(line, "the value of :drain must be a list of elements");
  Call dequeue = drain;
  drain.returned = failed;
  const Node* element = is_nil(elements) ? nullptr : elements->first();
  for (std::uint32_t i = 0; element != nullptr && i < elements->items;
       ++i, element = element->next()) {
    dequeue.response = value_of(element, line);
    builder_.add_call(dequeue.line) = dequeue;
  }
  dequeue.response = Value::nil();
  builder_.add_call(dequeue.line) = dequeue;
}

History JepsenEvents::finish() {
  if (clock_ == 0) reject("the history has no calls");
  for (const std::size_t index : drains_) {
    if (const Call& drain = builder_.history.calls[index]; drain.pending())
      reject_line(drain.line, "this :drain never finished, so it may have taken any elements");
  }
  std::erase_if(builder_.history.calls, [](const Call& call) { return call.returned == failed; });
  builder_.history.starts_nil = true;
  return builder_.finish();
}

}  // namespace jostle
