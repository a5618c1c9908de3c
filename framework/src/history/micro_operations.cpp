#include "history/micro_operations.hpp"

#include "history/edn.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace jostle {

std::vector<MicroOperation> parse_micro_operations(std::string_view text, std::size_t line) {
  const auto refuse = [&](std::string_view part) {
    reject_line(line,
                "a transaction is a list of [:read key value] and [:write key value], which {} "
                "does not fit",
                excerpt_of(part));
  };
  EdnParser parser(text, line);
  const EdnParser::Node& list = parser.read();
  if (list.kind != EdnParser::Kind::sequence || parser.peek() != 0) refuse(text);
  std::vector<MicroOperation> operations;
  const EdnParser::Node* item = list.first();
  for (std::uint32_t i = 0; i < list.items; ++i, item = item->next()) {
    if (item->kind != EdnParser::Kind::sequence || item->items != 3) refuse(item->text);
    const std::string_view function = item->first()->text;
    const bool writes = function == ":write" || function == ":w";
    if (!writes && function != ":read" && function != ":r") refuse(item->text);
    const EdnParser::Node* key = item->first()->next();
    const std::string_view value = key->next()->text;
    // To Knossos, a :read of nil is one whose value is not known.
    operations.push_back({writes, key->text, function == ":read" && value == "nil" ? "" : value});
  }
  return operations;
}

}  // namespace jostle
