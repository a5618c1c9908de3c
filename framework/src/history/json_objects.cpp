#include "history/json_objects.hpp"

namespace jostle {
namespace {

/// Of the object at the start. If it is not closed, the parser will say so.
std::size_t length_of_object(std::string_view text) {
  int depth = 0;
  bool is_in_string = false;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char c = text[at];
    if (c == '\\') {
      ++at;
    } else if (c == '"') {
      is_in_string = !is_in_string;
    } else if (!is_in_string && (depth += (c == '{' ? 1 : 0) - (c == '}' ? 1 : 0)) == 0) {
      return at + 1;
    }
  }
  return text.size();
}

}  // namespace

JsonObjects::JsonObjects(std::string_view text) : rest_(text) {
  skip_separators();
  if (rest_.starts_with('[')) {
    is_in_array_ = true;
    advance(1);
    skip_separators();
  }
  spans_lines_ = is_in_array_ || trim(rest_.substr(0, rest_.find('\n'))) == "{";
}

bool JsonObjects::has_object() const {
  return rest_.starts_with('{') && trim(rest_.substr(1)).starts_with('"');
}

void JsonObjects::advance(std::size_t bytes) {
  line_of_rest_ += static_cast<std::size_t>(std::ranges::count(rest_.substr(0, bytes), '\n'));
  rest_.remove_prefix(std::min(bytes, rest_.size()));
}

void JsonObjects::skip_separators() {
  while (!rest_.empty()) {
    const bool is_comment = rest_.starts_with("//") || rest_.starts_with('#');
    if (!is_comment && !is_blank(rest_[0]) && !(is_in_array_ && rest_[0] == ',')) return;
    advance(is_comment ? rest_.find('\n') : 1);
  }
}

bool JsonObjects::next(std::string_view& object) {
  skip_separators();
  if (is_in_array_ && rest_.starts_with(']')) {
    is_in_array_ = false;
    advance(1);
    skip_separators();
    if (!rest_.empty()) reject_line(line_of_rest_, "text follows the closing ']'");
  }
  if (rest_.empty() && is_in_array_)
    reject_line(line_of_rest_, "the closing ']' is missing: the file is truncated");
  if (rest_.empty()) return false;
  line_ = line_of_rest_;
  const std::string_view most = rest_.substr(0, longest_line + 1);
  const bool is_by_braces = spans_lines_ && rest_.starts_with('{');
  object = most.substr(0, is_by_braces ? length_of_object(most) : most.find('\n'));
  if (object.size() > longest_line)
    reject_line(line_, "the line is longer than {} MiB", longest_line >> 20);
  is_by_braces ? advance(object.size()) : rest_.remove_prefix(object.size());
  return true;
}

}  // namespace jostle
