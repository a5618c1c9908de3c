#include "result/result_json.hpp"

#include <nlohmann/json.hpp>

#include "history/lines.hpp"
#include "result/result_fields.hpp"
#include "result/status.hpp"

namespace jostle {
namespace {

using Json = nlohmann::ordered_json;

constexpr std::string_view result_format = "jostle-result";
constexpr int result_version = 1;

bool is_empty_text(const Json& json) {
  return json.is_string() && json.get_ref<const std::string&>().empty();
}

template <class T>
concept Struct = requires(T& value) {
  fields(value, [](const char*, auto&, bool = false) {});
};
template <class T>
concept Dictionary = requires {
  typename T::mapped_type;
};
template <class T>
concept List = std::same_as<T, std::vector<typename T::value_type>>;
template <class T>
concept Optional = std::same_as<T, std::optional<typename T::value_type>>;

std::string text_of_key(const std::string& key) { return key; }
std::string text_of_key(Kind kind) { return std::string(key_of(kind)); }

Kind kind_at(const std::string& path, const std::string& key) {
  const std::optional<Kind> kind = kind_with_key(key);
  if (!kind) reject("{} has {}, which this jostle does not know", printable(path), excerpt_of(key));
  return *kind;
}

template <class T>
Json encode(T& value) {
  if constexpr (std::same_as<T, std::optional<Kind>>) {
    return value ? text_of_key(*value) : "";
  } else if constexpr (std::same_as<T, Kind>) {
    return text_of_key(value);
  } else if constexpr (Struct<T>) {
    Json object = Json::object();
    fields(value, [&](const char* key, auto& field, bool is_optional = false) {
      Json item = encode(field);
      if (!is_optional || !(item.empty() || item == 0 || item == false || is_empty_text(item)))
        object[key] = std::move(item);
    });
    return object;
  } else if constexpr (Dictionary<T>) {
    Json object = Json::object();
    for (auto& [key, item] : value) object[text_of_key(key)] = encode(item);
    return object;
  } else if constexpr (List<T>) {
    Json array = Json::array();
    for (auto& item : value) array.push_back(encode(item));
    return array;
  } else if constexpr (Optional<T>) {
    return value ? encode(*value) : Json();
  } else if constexpr (std::same_as<T, Verdict>) {
    return std::string(key_of(value));
  } else if constexpr (std::same_as<T, Time>) {
    return value == never ? Json() : Json(value);
  } else {
    return value;
  }
}

/// A missing key keeps its default, so that results from before the key was added still open.
template <class T>
void decode(const Json& json, T& value, const std::string& path) {
  const auto require = [&](bool fits, std::string_view what) {
    if (!fits) reject("{} must be {}", printable(path), what);
  };
  if constexpr (std::same_as<T, Kind> || std::same_as<T, std::optional<Kind>>) {
    require(json.is_string(), "a string");
    if (std::same_as<T, Kind> || !is_empty_text(json))
      value = kind_at(path, json.get<std::string>());
  } else if constexpr (Struct<T>) {
    require(json.is_object(), "an object");
    fields(value, [&](const char* key, auto& field, bool /*is_optional*/ = false) {
      if (json.contains(key)) decode(json[key], field, path + "." + key);
    });
  } else if constexpr (Dictionary<T>) {
    require(json.is_object(), "an object");
    for (const auto& item : json.items()) {
      if constexpr (std::same_as<typename T::key_type, Kind>) {
        decode(item.value(), value[kind_at(path, item.key())], path + "." + item.key());
      } else {
        decode(item.value(), value[item.key()], path + "." + item.key());
      }
    }
  } else if constexpr (List<T>) {
    require(json.is_array(), "a list");
    for (const Json& item : json) decode(item, value.emplace_back(), path + "[]");
  } else if constexpr (Optional<T>) {
    if (!json.is_null()) decode(json, value.emplace(), path);
  } else if constexpr (std::same_as<T, Verdict>) {
    value = json == "holds" ? Verdict::holds : Verdict::unknown;
    if (json == "violated") value = Verdict::violated;
    require(json == key_of(value), "holds, violated or unknown");
  } else if constexpr (std::same_as<T, Time>) {
    require(json.is_null() || json.is_number_integer(), "an integer or null");
    value = json.is_null() ? never : json.get<Time>();
  } else {
    if constexpr (std::same_as<T, std::string>) require(json.is_string(), "a string");
    if constexpr (std::same_as<T, bool>) require(json.is_boolean(), "true or false");
    if constexpr (std::same_as<T, double>) require(json.is_number(), "a number");
    if constexpr (std::is_unsigned_v<T> && sizeof(T) > 1)
      require(json.is_number_unsigned(), "a count");
    value = json.get<T>();
  }
}

void require_remarks_in_range(const Witness& witness) {
  for (const auto* remarks : {&witness.legal_start, &witness.blocked}) {
    for (const Remark& remark : *remarks) {
      if (remark.call >= witness.calls.size()) reject("a witness refers to a call that it lacks");
    }
  }
}

}  // namespace

std::string to_json_line(const Result& result) {
  // `fields` serves reading and writing alike; writing changes nothing.
  Json json = encode(const_cast<Result&>(result));
  json["status"] = static_cast<int>(status_of(result));
  json["format"] = result_format;
  json["version"] = result_version;
  for (const char* key : {"error", "strongest_model"}) {
    if (json[key].get_ref<const std::string&>().empty()) json.erase(key);
  }
  return json.dump(-1, ' ', false, Json::error_handler_t::replace);
}

Result parse_result(std::string_view text) {
  Json json;
  try {
    json = Json::parse(text, [](int depth, Json::parse_event_t /*event*/, const Json& /*value*/) {
      if (depth > deepest_nesting) reject("the JSON nests deeper than {}", deepest_nesting);
      return true;
    });
  } catch (const Json::exception& error) {
    reject("not a result: {}", printable(std::string_view(error.what()).substr(0, 200)));
  }
  if (!json.is_object() || json["format"] != result_format)
    reject("not a result: it lacks \"format\": \"{}\"", result_format);
  if (json["version"] != result_version) {
    reject("the result has format version {}; this jostle reads version {}",
           excerpt_of(json["version"].dump()), result_version);
  }
  for (const char* key : {"name", "calls", "conditions"}) {
    if (!json.contains(key)) reject("the result lacks \"{}\"", key);
  }
  Result result;
  decode(json, result, "result");
  for (const Finding& finding : result.findings) require_remarks_in_range(finding.witness);
  return result;
}

}  // namespace jostle
