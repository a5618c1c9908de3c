#include "history/events.hpp"

#include <algorithm>

#include "history/builder.hpp"
#include "history/lines.hpp"
#include "history/quoting.hpp"

namespace jostle {
namespace {

constexpr std::string_view punctuation = ".:(),#\"";

bool is_name_character(char c) {
  return !is_blank(c) && punctuation.find(c) == std::string_view::npos;
}

class EventReader {
 public:
  explicit EventReader(std::string_view text) : lines_(text) {
    builder_.history.calls.reserve(count_lines(text) / 2 + 64);
  }

  History read() {
    while (lines_.next(line_)) {
      rest_ = line_;
      if (take('#')) {
        read_comment();
      } else {
        read_event();
      }
    }
    return builder_.finish();
  }

 private:
  static constexpr std::size_t idle = SIZE_MAX;

  [[noreturn]] void expected(std::string_view what) const {
    reject_line(lines_.number(), "expected {} in {}; an event is like 'A q.enq(3)' or 'A q:void'",
                what, excerpt_of(line_));
  }

  bool take(char c) {
    if (!rest_.starts_with(c)) return false;
    rest_ = trim(rest_.substr(1));
    return true;
  }

  template <class Predicate>
  std::string_view take_while(Predicate belongs) {
    const std::string_view word(rest_.begin(), std::ranges::find_if_not(rest_, belongs));
    rest_ = trim(rest_.substr(word.size()));
    return word;
  }

  std::string_view take_string() {
    const std::string_view text = unquote(rest_, storage_, lines_.number());
    rest_ = trim(rest_);
    return text;
  }

  std::string_view take_name(std::string_view what) {
    if (rest_.starts_with('"')) return take_string();
    const std::string_view name = take_while(is_name_character);
    if (name.empty()) expected(what);
    return name;
  }

  Value take_value() {
    if (rest_.starts_with('"')) return builder_.text(take_string());
    const std::string_view word =
        take_while([](char c) { return is_name_character(c) || c == '.'; });
    if (word.empty()) expected("a value");
    if (const auto number = builder_.integer(word)) return *number;
    for (const Value value : {Value::done(), Value::boolean(true), Value::boolean(false),
                              Value::empty(), Value::full(), Value::nil()}) {
      if (equal_ignoring_case(word, to_text(value, {}))) return value;
    }
    reject_line(lines_.number(),
                "{} is not a value: write an integer, a string in quotes, void, true, false, "
                "empty, full or nil",
                excerpt_of(word));
  }

  void read_comment() {
    const std::string key = lowercase(take_while(is_name_character));
    if (!take(':')) return;
    const std::string setting = lowercase(trim(rest_.substr(0, rest_.find('#'))));
    History& history = builder_.history;
    if (key == "model") {
      if (!history.model.empty() && history.model != setting) {
        reject_line(lines_.number(), "the model {} contradicts {}, named earlier",
                    excerpt_of(setting), excerpt_of(history.model));
      }
      history.model = setting;
    } else if (key == "threads" && setting == "unknown") {
      history.threads_known = false;
    } else if (key == "registers" && setting == "nil") {
      history.starts_nil = true;
    }
  }

  void read_event() {
    const std::uint32_t thread = builder_.threads.intern(take_name("a thread"));
    const std::uint32_t object = builder_.objects.intern(take_name("an object"));
    if (thread == open_calls_.size()) open_calls_.push_back(idle);
    if (take('.')) {
      read_invocation(thread, object);
    } else if (take(':')) {
      read_response(thread, object);
    } else {
      expected("'.' or ':' after the object");
    }
    if (!rest_.empty() && !rest_.starts_with('#')) expected("the end of the line");
  }

  void read_invocation(std::uint32_t thread, std::uint32_t object) {
    if (open_calls_[thread] != idle) {
      reject_line(lines_.number(), "thread {} invokes a call while its call at line {} is pending",
                  excerpt_of(builder_.threads[thread]),
                  builder_.history.calls[open_calls_[thread]].line);
    }
    open_calls_[thread] = builder_.history.calls.size();
    Call& call = builder_.add_call(lines_.number());
    call.invoked = static_cast<Time>(lines_.number());
    call.thread = thread;
    call.object = object;
    call.method = builder_.method(take_name("a method"), lines_.number());
    if (!take('(')) expected("'(' after the method");
    if (take(')')) return;
    call.arguments[0] = take_value();
    if (take(',')) call.arguments[1] = take_value();
    if (!take(')')) expected("')' after at most two arguments");
  }

  void read_response(std::uint32_t thread, std::uint32_t object) {
    if (open_calls_[thread] == idle) {
      reject_line(lines_.number(),
                  "a response without an invocation: thread {} has no pending call",
                  excerpt_of(builder_.threads[thread]));
    }
    Call& call = builder_.history.calls[open_calls_[thread]];
    if (call.object != object) {
      reject_line(lines_.number(), "a response from {}, but the pending call at line {} is on {}",
                  excerpt_of(builder_.objects[object]), call.line,
                  excerpt_of(builder_.objects[call.object]));
    }
    call.response = take_value();
    call.returned = static_cast<Time>(lines_.number());
    open_calls_[thread] = idle;
  }

  Lines lines_;
  HistoryBuilder builder_;
  std::vector<std::size_t> open_calls_;
  std::string_view line_;
  std::string_view rest_;
  std::string storage_;
};

}  // namespace

History read_events(std::string_view text) { return EventReader(text).read(); }

}  // namespace jostle
