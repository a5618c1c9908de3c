#include "history/jepsen.hpp"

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

}  // namespace

bool looks_like_edn(std::string_view text) {
  text = trim(text);
  if (text.starts_with('#'))
    return text.starts_with("#jepsen") || text.starts_with("#knossos") || text.starts_with("#_");
  return !text.empty() && std::string_view(";[({").find(text[0]) != std::string_view::npos;
}

History read_edn(std::string_view text) {
  EdnParser parser(text);
  JepsenEvents events;
  char closer = 0;
  if (parser.peek_form() == '[' || parser.peek() == '(') {
    closer = parser.peek() == '[' ? ']' : ')';
    parser.skip_character();
  }
  for (char next = parser.peek_form(); next != closer; next = parser.peek_form()) {
    if (next == 0)
      reject_line(parser.line(), "the closing '{}' is missing: the file is truncated", closer);
    const std::size_t line = parser.line();
    add_map(parser.read(), line, events);
  }
  if (closer != 0) parser.skip_character();
  if (parser.peek_form() != 0) reject_line(parser.line(), "text follows the closing '{}'", closer);
  return events.finish();
}

}  // namespace jostle
