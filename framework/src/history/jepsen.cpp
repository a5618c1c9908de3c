#include "history/jepsen.hpp"

#include <algorithm>

#include "history/jepsen_events.hpp"
#include "history/lines.hpp"

namespace jostle {
namespace {

void add_map(const EdnParser::Node& map, std::size_t line, JepsenEvents& events) {
  if (map.kind != EdnParser::Kind::map)
    reject_line(line, "expected an event's map, not {}", excerpt_of(map.text));
  JepsenEvents::Event event{.line = line};
  const EdnParser::Node* key = map.first();
  for (std::uint32_t i = 0; i < map.items; i += 2, key = key->next()->next()) {
    if (key->text == ":process") event.process = key->next();
    if (key->text == ":type") event.type = key->next();
    if (key->text == ":f") event.function = key->next();
    if (key->text == ":value") event.value = key->next();
    if (key->text == ":key") event.key = key->next();
  }
  events.add(event);
}

std::string_view take_word(std::string_view& rest) {
  const std::string_view word(rest.begin(), std::ranges::find_if(rest, is_blank));
  rest = trim(rest.substr(word.size()));
  return word;
}

/// What follows the logger's name, if the line has one.
std::string_view message_of(std::string_view line) {
  for (std::string_view rest = line; !rest.empty() && !rest.starts_with(':');) {
    const std::string_view word = take_word(rest);
    if ((word == "-" && !rest.starts_with("jepsen.")) || word == "jepsen.util:") return rest;
  }
  return line;
}

bool is_event(std::string_view message) {
  take_word(message);
  const std::string type = lowercase(take_word(message));
  return type == ":invoke" || type == ":ok" || type == ":fail" || type == ":info";
}

/// A log also has what other parts of Jepsen say.
bool is_other_logging(std::string_view line) {
  return line.find("jepsen.") != std::string_view::npos &&
         line.find("jepsen.util") == std::string_view::npos &&
         line.find(":invoke") == std::string_view::npos &&
         line.find(":ok") == std::string_view::npos;
}

}  // namespace

bool looks_like_edn(std::string_view text) {
  text = trim(text);
  if (text.starts_with('#')) return text.starts_with("#jepsen") || text.starts_with("#knossos");
  return !text.empty() && std::string_view(";[({").find(text[0]) != std::string_view::npos;
}

History read_edn(std::string_view text) {
  EdnParser parser(text);
  JepsenEvents events;
  char closer = 0;
  if (parser.peek() == '[' || parser.peek() == '(') {
    closer = parser.peek() == '[' ? ']' : ')';
    parser.skip_character();
  }
  for (char next = parser.peek(); next != closer; next = parser.peek()) {
    if (next == 0)
      reject_line(parser.line(), "the closing '{}' is missing: the file is truncated", closer);
    const std::size_t line = parser.line();
    add_map(parser.read(), line, events);
  }
  if (closer != 0) parser.skip_character();
  if (parser.peek() != 0) reject_line(parser.line(), "text follows the closing '{}'", closer);
  return events.finish();
}

bool looks_like_jepsen_log(std::string_view text) {
  Lines lines(text);
  std::string_view line;
  return lines.next(line) && !line.starts_with('#') &&
         (line.find("jepsen.") != std::string_view::npos || is_event(message_of(line)));
}

History read_jepsen_log(std::string_view text) {
  JepsenEvents events;
  Lines lines(text);
  for (std::string_view line; lines.next(line);) {
    std::string_view message = message_of(line);
    if (!is_event(message)) {
      if (is_other_logging(line)) continue;
      reject_line(lines.number(), "expected 'process :type :f value', not {}", excerpt_of(line));
    }
    const EdnParser::Node process{EdnParser::Kind::atom, take_word(message)};
    const EdnParser::Node type{EdnParser::Kind::atom, take_word(message)};
    const EdnParser::Node function{EdnParser::Kind::atom, take_word(message)};
    // An error may follow the value, and what the nemesis logs need not be EDN at all.
    EdnParser parser(message, lines.number());
    const EdnParser::Node* value = process.text == ":nemesis" ? nullptr : &parser.read();
    events.add({&process, &type, &function, value, nullptr, lines.number()});
  }
  return events.finish();
}

}  // namespace jostle
