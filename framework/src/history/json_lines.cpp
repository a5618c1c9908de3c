#include "history/json_lines.hpp"

#include <cmath>
#include <nlohmann/json.hpp>

#include "history/builder.hpp"
#include "history/json_objects.hpp"
#include "history/quoting.hpp"

namespace jostle {
namespace {

using Json = nlohmann::json;

constexpr std::string_view json_lines_format = "jostle-history";
constexpr int json_lines_version = 1;

/// Many programs write 3 as 3.0. Beyond 2^53 such a number may have lost digits.
void make_whole(Json& json) {
  if (json.is_structured()) return void(std::for_each(json.begin(), json.end(), make_whole));
  if (!json.is_number_float()) return;
  const auto number = json.get<double>();
  if (number != std::trunc(number) || std::abs(number) > 0x1p53) return;
  json = number < 0 ? Json(static_cast<std::int64_t>(number))
                    : Json(static_cast<std::uint64_t>(number));
}

class JsonLinesReader {
 public:
  explicit JsonLinesReader(std::string_view text) : objects_(text) {
    builder_.history.calls.reserve(count_lines(text));
  }

  History read() {
    bool first = true;
    for (std::string_view line; objects_.next(line); first = false) {
      Json object = parse(line);
      make_whole(object);
      if (!object.contains("format") || object.contains("method")) {
        read_call(object);
      } else if (first) {
        read_header(object);
      } else {
        reject_line(objects_.line(), "a header may only be the first line");
      }
    }
    builder_.history.transactions = transactions_.release();
    if (builder_.history.transactions.empty()) builder_.history.transaction_of.clear();
    return builder_.finish();
  }

 private:
  Json parse(std::string_view line) const {
    const auto limit_depth = [&](int depth, Json::parse_event_t /*event*/, const Json& /*value*/) {
      if (depth > deepest_nesting)
        reject_line(objects_.line(), "the JSON nests deeper than {}", deepest_nesting);
      return true;
    };
    if (line.starts_with('['))
      reject_line(objects_.line(), "expected one JSON object a line, or one array of them");
    try {
      // A short line cannot nest deeply, and is faster to parse without the check.
      Json object =
          line.size() <= deepest_nesting ? Json::parse(line) : Json::parse(line, limit_depth);
      if (!object.is_object())
        reject_line(objects_.line(), "expected a JSON object, not {}", excerpt_of(line));
      return object;
    } catch (const Json::exception& error) {
      const std::string_view message = error.what();
      const std::size_t column = message.find("column");
      const auto* place = dynamic_cast<const Json::parse_error*>(&error);
      const auto lines =
          std::ranges::count(line.substr(0, place == nullptr ? 0 : place->byte - 1), '\n');
      reject_line(objects_.line() + static_cast<std::size_t>(lines), "bad JSON: {}",
                  printable(message.substr(column == std::string_view::npos ? 0 : column, 200)));
    }
  }

  [[noreturn]] void must_be(const char* key, std::string_view what) const {
    reject_line(objects_.line(), "\"{}\" must be {}", key, what);
  }

  const Json& required(const Json& object, const char* key) const {
    const auto found = object.find(key);
    if (found == object.end()) reject_line(objects_.line(), "the line lacks \"{}\"", key);
    return *found;
  }

  static bool has(const Json& object, const char* key) {
    return object.contains(key) && !object[key].is_null();
  }

  std::string name(const Json& object, const char* key) const {
    const Json& json = required(object, key);
    if (!json.is_string() && !json.is_number_integer()) must_be(key, "a string or an integer");
    return json.is_string() ? json.get<std::string>() : json.dump();
  }

  Time time(const Json& object, const char* key, Time least, Time most) const {
    const Json& json = required(object, key);
    const bool too_large =
        json.is_number_unsigned() && json.get<std::uint64_t>() > static_cast<std::uint64_t>(most);
    if (!json.is_number_integer() || too_large || json.get<Time>() < least)
      must_be(key, fmt::format("an integer from {} to {}", least, most));
    return json.get<Time>();
  }

  Value value(const Json& json, const char* key) {
    if (json.is_null()) return Value::nil();
    if (json.is_boolean()) return Value::boolean(json.get<bool>());
    if (json.is_string()) return builder_.text(json.get_ref<const std::string&>());
    if (const auto number = json.is_number_integer() ? builder_.integer(json.dump()) : std::nullopt)
      return *number;
    if (json == Json{{"is", "empty"}}) return Value::empty();
    if (json == Json{{"is", "full"}}) return Value::full();
    must_be(key,
            R"(made of integers, strings, true, false, null, {"is": "empty"} or {"is": "full"})");
  }

  void read_header(const Json& header) {
    History& history = builder_.history;
    if (header["format"] != json_lines_format) must_be("format", quote(json_lines_format));
    if (required(header, "version") != json_lines_version) {
      reject_line(objects_.line(), "the file has format version {}; this jostle reads version {}",
                  excerpt_of(header["version"].dump()), json_lines_version);
    }
    if (has(header, "model")) history.model = name(header, "model");
    if (has(header, "skew")) history.skew = time(header, "skew", 0, largest_skew);
    for (const auto& [key, flag] :
         {std::pair{"timed", &history.timed}, {"starts_nil", &history.starts_nil}}) {
      if (has(header, key) && !header[key].is_boolean()) must_be(key, "true or false");
      if (has(header, key)) *flag = header[key].get<bool>();
    }
    if (!has(header, "recording")) return;
    const Json& recording = header["recording"];
    for (const char* key : {"seed", "round"}) {
      if (!required(recording, key).is_number_unsigned()) must_be(key, "a whole number");
    }
    history.recording = {name(recording, "clock"), name(recording, "fences"),
                         recording["seed"].get<std::uint64_t>(),
                         recording["round"].get<std::uint64_t>()};
  }

  void read_call(const Json& object) {
    History& history = builder_.history;
    Call& call = builder_.add_call(objects_.line());
    if (history.calls.size() == 1) history.threads_known = has(object, "thread");
    if (history.threads_known != has(object, "thread"))
      must_be("thread", "on every call or on none");
    call.thread =
        builder_.threads.intern(history.threads_known ? name(object, "thread") : "unknown");
    call.object = builder_.objects.intern(has(object, "object") ? name(object, "object") : "x");
    call.method = builder_.method(name(object, "method"), objects_.line());
    history.transaction_of.push_back(has(object, "transaction")
                                         ? transactions_.intern(name(object, "transaction"))
                                         : no_transaction);
    if (has(object, "args")) {
      const Json& arguments = object["args"];
      if (!arguments.is_array() || arguments.size() > call.arguments.size())
        must_be("args", "a list of at most two values");
      for (std::size_t i = 0; i < arguments.size(); ++i)
        call.arguments.at(i) = value(arguments[i], "args");
    }
    call.invoked = time(object, "invoked", -farthest_time, farthest_time);
    // The key is required even then, so that a misspelt one cannot turn calls into pending ones.
    if (required(object, "returned").is_null()) {
      if (has(object, "result")) must_be("result", "absent from a pending call");
      return;
    }
    call.returned = time(object, "returned", call.invoked, farthest_time);
    call.response = object.contains("result") ? value(object["result"], "result") : Value::done();
  }

  JsonObjects objects_;
  HistoryBuilder builder_;
  NameTable transactions_;
};

std::string json_string(const std::string& text) {
  try {
    return Json(text).dump();
  } catch (const Json::exception&) {
    reject("JSON cannot hold {}, which is not UTF-8", excerpt_of(text));
  }
}

std::string json_value(Value value, const History& history) {
  if (value.is_text()) return json_string(history.texts[value.text_index()]);
  if (value == Value::nil() || value == Value::done()) return "null";
  const std::string text = to_text(value, {});
  return value == Value::empty() || value == Value::full() ? fmt::format(R"({{"is":"{}"}})", text)
                                                           : text;
}

std::string json_header(const History& history) {
  nlohmann::ordered_json header{{"format", json_lines_format}, {"version", json_lines_version}};
  if (!history.model.empty()) header["model"] = history.model;
  if (history.skew != 0) header["skew"] = history.skew;
  if (!history.timed) header["timed"] = false;
  if (history.starts_nil) header["starts_nil"] = true;
  if (const auto& how = history.recording) {
    header["recording"] = {
        {"clock", how->clock}, {"fences", how->fences}, {"seed", how->seed}, {"round", how->round}};
  }
  return header.dump(-1, ' ', false, Json::error_handler_t::replace) + "\n";
}

}  // namespace

bool looks_like_json_lines(std::string_view text) { return JsonObjects(text).has_object(); }

History read_json_lines(std::string_view text) { return JsonLinesReader(text).read(); }

std::string write_json_lines(const History& history) {
  std::string text = json_header(history);
  for (std::size_t i = 0; i < history.calls.size(); ++i) {
    const Call& call = history.calls[i];
    text += '{';
    if (history.threads_known)
      text += "\"thread\":" + json_string(history.threads[call.thread]) + ",";
    if (const std::uint32_t named = history.transaction_at(i); named != no_transaction) {
      text += "\"transaction\":" + json_string(history.transactions[named]) + ",";
    }
    std::vector<std::string> arguments;
    for (const Value argument : call.arguments) {
      if (!argument.is_none()) arguments.push_back(json_value(argument, history));
    }
    text += fmt::format(R"("object":{},"method":{},"args":[{}],)",
                        json_string(history.objects[call.object]),
                        json_string(history.methods[call.method]), join(arguments, ","));
    if (!call.pending() && call.response != Value::done())
      text += "\"result\":" + json_value(call.response, history) + ",";
    text += fmt::format("\"invoked\":{},\"returned\":{}}}\n", call.invoked,
                        call.pending() ? "null" : std::to_string(call.returned));
  }
  return text;
}

}  // namespace jostle
