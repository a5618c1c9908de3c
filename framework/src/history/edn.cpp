#include "history/edn.hpp"

#include <array>

#include "history/lines.hpp"

namespace jostle {
namespace {

constexpr auto ends_token = [] {
  std::array<bool, 256> table{};
  for (const char c : std::string_view(" \t\r\n,;\"()[]{}"))
    table.at(static_cast<unsigned char>(c)) = true;
  return table;
}();

}  // namespace

char EdnParser::peek() {
  for (; !rest_.empty(); rest_.remove_prefix(1)) {
    if (rest_[0] == ';')
      rest_.remove_prefix(std::min(rest_.size() - 1, rest_.find('\n')));
    else if (rest_[0] == '\0')
      reject_line(line_, "the text has a zero byte");
    else if (!is_blank(rest_[0]) && rest_[0] != ',')
      return rest_[0];
    if (rest_[0] == '\n') ++line_;
  }
  return 0;
}

char EdnParser::peek_form(int depth) {
  while (peek() == '^' || rest_.starts_with("#_")) {
    const std::size_t before = nodes_.size();
    rest_.remove_prefix(rest_[0] == '^' ? 1 : 2);
    read_form(depth + 1);
    nodes_.resize(before);
  }
  return peek();
}

const EdnParser::Node& EdnParser::read() {
  nodes_.clear();
  read_form(0);
  return nodes_[0];
}

std::string_view EdnParser::take_token() {
  // A character literal may be any character, a bracket too.
  std::size_t length = std::min<std::size_t>(rest_.size(), rest_[0] == '\\' ? 2 : 1);
  while (length < rest_.size() && !ends_token[static_cast<unsigned char>(rest_[length])]) ++length;
  const std::string_view token = rest_.substr(0, length);
  rest_.remove_prefix(length);
  return token;
}

void EdnParser::read_form(int depth) {
  if (depth > deepest_nesting) reject_line(line_, "forms nest deeper than {}", deepest_nesting);
  const char opener = peek_form(depth);
  switch (opener) {
    case 0: reject_line(line_, "the text ends where a value should be");
    case ')':
    case ']':
    case '}': reject_line(line_, "unexpected '{}'", opener);
    case '(': return read_collection(Kind::sequence, ')', depth);
    case '[': return read_collection(Kind::sequence, ']', depth);
    case '{': return read_collection(Kind::map, '}', depth);
    case '"': return read_string();
    default: break;
  }
  if (rest_.starts_with("#{")) {
    skip_character();
    return read_collection(Kind::sequence, '}', depth);
  }
  const std::string_view token = take_token();
  if (opener == '#' && !token.starts_with("##") && !token.starts_with("#'"))
    return read_form(depth + 1);
  nodes_.push_back({Kind::atom, token});
}

void EdnParser::read_collection(Kind kind, char closer, int depth) {
  const std::size_t self = nodes_.size();
  const std::size_t opened_at = line_;
  const char* start = rest_.data();
  nodes_.emplace_back();
  std::uint32_t items = 0;
  for (skip_character(); peek_form(depth) != closer; ++items) {
    if (rest_.empty()) reject_line(opened_at, "'{}' is not closed: the file is truncated", *start);
    if (static_cast<std::size_t>(rest_.data() - start) > longest_line) {
      reject_line(opened_at, "one event is longer than {} MiB", longest_line >> 20);
    }
    read_form(depth + 1);
  }
  skip_character();
  if (kind == Kind::map && items % 2 != 0)
    reject_line(opened_at, "a map has a key without a value");
  nodes_[self] = {
      kind, {start, rest_.data()}, items, static_cast<std::uint32_t>(nodes_.size() - self)};
}

void EdnParser::read_string() {
  const std::size_t opened_at = line_;
  std::size_t length = 1;
  for (; length < rest_.size() && rest_[length] != '"'; ++length) {
    if (rest_[length] == '\n') ++line_;
    if (rest_[length] == '\\') ++length;
  }
  if (length >= rest_.size()) reject_line(opened_at, "a string has no closing quote");
  nodes_.push_back({Kind::string, rest_.substr(0, length + 1)});
  rest_.remove_prefix(length + 1);
}

}  // namespace jostle
