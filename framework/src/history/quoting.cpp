#include "history/quoting.hpp"

#include <charconv>
#include <cstdint>

#include "support/error.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

char32_t take_code_unit(std::string_view& rest, std::size_t line) {
  std::uint32_t unit = 0;
  const std::string_view digits = rest.substr(0, 4);
  const char* end = digits.data() + digits.size();
  if (digits.size() < 4 || std::from_chars(digits.data(), end, unit, 16).ptr != end) {
    reject_line(line, "\\u needs four hexadecimal digits, not {}", excerpt_of(digits));
  }
  rest.remove_prefix(4);
  return unit;
}

void take_escape(std::string_view& rest, std::string& text, std::size_t line) {
  constexpr std::string_view letters = "\"\\/bfnrt";
  constexpr std::string_view meanings = "\"\\/\b\f\n\r\t";
  const char letter = rest.front();
  rest.remove_prefix(1);
  if (const std::size_t known = letters.find(letter); known != std::string_view::npos) {
    text += meanings[known];
    return;
  }
  if (letter != 'u') reject_line(line, "unknown escape \\{}", printable({&letter, 1}));
  char32_t code_point = take_code_unit(rest, line);
  if ((code_point & 0xfc00) == 0xd800 && rest.starts_with("\\u")) {
    rest.remove_prefix(2);
    const char32_t low = take_code_unit(rest, line);
    if ((low & 0xfc00) != 0xdc00) reject_line(line, "a string has half of a surrogate pair");
    code_point = 0x10000 + ((code_point & 0x3ff) << 10 | (low & 0x3ff));
  }
  append_utf8(text, code_point);
}

}  // namespace

std::string quote(std::string_view text) {
  std::string result = "\"";
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    if (byte < 0x20 || byte == 0x7f) {
      result += fmt::format("\\u{:04x}", byte);
      continue;
    }
    if (c == '"' || c == '\\') result += '\\';
    result += c;
  }
  return result + '"';
}

std::string_view unquote(std::string_view& rest, std::string& storage, std::size_t line) {
  rest.remove_prefix(1);
  storage.clear();
  for (bool escaped = false;; escaped = true) {
    std::string_view plain = rest.substr(0, rest.find('"'));
    plain = plain.substr(0, plain.find('\\'));
    rest.remove_prefix(plain.size());
    if (rest.empty() || rest == "\\") reject_line(line, "a string has no closing quote");
    const bool closes = rest.front() == '"';
    rest.remove_prefix(1);
    if (closes && !escaped) return plain;
    storage += plain;
    if (closes) return storage;
    take_escape(rest, storage, line);
  }
}

void append_utf8(std::string& text, char32_t code_point) {
  if (code_point < 0x80) {
    text += static_cast<char>(code_point);
    return;
  }
  const int followers = 1 + (code_point >= 0x800 ? 1 : 0) + (code_point >= 0x10000 ? 1 : 0);
  text += static_cast<char>(0xff80U >> followers | code_point >> (6 * followers));
  for (int i = followers - 1; i >= 0; --i) {
    text += static_cast<char>(0x80U | (code_point >> (6 * i) & 0x3fU));
  }
}

}  // namespace jostle
