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

bool is_pair(const Node* node) {
  return node != nullptr && node->kind == EdnParser::Kind::sequence && node->items == 2;
}

/// Jepsen runs independent registers side by side, with `[key value]` in place of each value.
bool has_independent_key(std::string_view function, const Node* value) {
  if (!is_pair(value)) return false;
  return is_one_of(function, {"read", "write"}) ||
         (is_one_of(function, {"cas"}) && is_pair(value->first()->next()));
}

}  // namespace

std::string_view JepsenEvents::name_of(const Node& node, std::size_t line) {
  std::string_view text = node.text;
  if (node.kind == EdnParser::Kind::string) return unquote(text, storage_, line);
  return text.substr(text.starts_with(':') ? 1 : 0);
}

Value JepsenEvents::value_of(const Node* node, std::size_t line) {
  if (node == nullptr || node->text == "nil") return Value::nil();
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
  const std::string_view process = name_of(*event.process, event.line);
  if (is_one_of(process, {"nemesis"})) return;
  const std::uint32_t thread = builder_.threads.intern(process);
  if (thread == open_calls_.size()) open_calls_.push_back(idle);
  const std::string type = lowercase(name_of(*event.type, event.line));
  if (type == "invoke") return invoke(event, thread);
  if (!is_one_of(type, {"ok", "fail", "info"})) {
    reject_line(event.line, "the type {} is none of :invoke, :ok, :fail and :info",
                excerpt_of(event.type->text));
  }
  if (open_calls_[thread] == idle) {
    reject_line(event.line, "a response without an invocation: process {} has no pending call",
                excerpt_of(builder_.threads[thread]));
  }
  Call& call = builder_.history.calls[std::exchange(open_calls_[thread], idle)];
  if (builder_.method(name_of(*event.function, event.line), event.line) != call.method) {
    reject_line(event.line, "the response is to {}, which is not what line {} invoked",
                excerpt_of(event.function->text), call.line);
  }
  if (type == "ok") complete(event, call);
  if (type == "fail") call.returned = failed;
}

void JepsenEvents::invoke(const Event& event, std::uint32_t thread) {
  if (open_calls_[thread] != idle) {
    reject_line(event.line, "process {} invokes a call while its call at line {} is pending",
                excerpt_of(builder_.threads[thread]),
                builder_.history.calls[open_calls_[thread]].line);
  }
  open_calls_[thread] = builder_.history.calls.size();
  Call& call = builder_.add_call(event.line);
  const std::string function(name_of(*event.function, event.line));
  call.invoked = clock_;
  call.thread = thread;
  call.method = builder_.method(function, event.line);
  const Node* key = event.key;
  const Node* value = event.value;
  if (key == nullptr && has_independent_key(function, value)) {
    key = value->first();
    value = key->next();
  }
  const bool takes_key = key != nullptr && is_one_of(function, {"get", "put", "append"});
  call.object = builder_.objects.intern(key == nullptr || takes_key ? "x" : key->text);
  if (takes_key) call.arguments[0] = value_of(key, event.line);
  if (is_one_of(function, {"cas"})) {
    if (!is_pair(value)) reject_line(event.line, "the value of :cas must be [old new]");
    call.arguments = {value_of(value->first(), event.line),
                      value_of(value->first()->next(), event.line)};
  } else if (!gives_a_value(function) &&
             !is_one_of(function, {"acquire", "release", "lock", "unlock"})) {
    call.arguments.at(takes_key ? 1 : 0) = value_of(value, event.line);
  }
}

void JepsenEvents::complete(const Event& event, Call& call) {
  const std::string function(name_of(*event.function, event.line));
  call.returned = clock_;
  call.response = is_one_of(function, {"cas"}) ? Value::boolean(true) : Value::done();
  if (!gives_a_value(function)) return;
  const Node* value = event.value;
  if (event.key == nullptr && has_independent_key(function, value)) {
    call.object = builder_.objects.intern(value->first()->text);
    value = value->first()->next();
  }
  call.response = value_of(value, event.line);
}

History JepsenEvents::finish() {
  if (clock_ == 0) reject("the history has no calls");
  std::erase_if(builder_.history.calls, [](const Call& call) { return call.returned == failed; });
  builder_.history.starts_nil = true;
  return builder_.finish();
}

}  // namespace jostle
