#include "history/encoding.hpp"

#include <algorithm>
#include <optional>
#include <string>

#include "history/quoting.hpp"
#include "support/error.hpp"

namespace jostle {
namespace {

using namespace std::string_view_literals;

struct WideEncoding {
  std::size_t unit_bytes;
  bool big_endian;
};

std::optional<WideEncoding> detect_wide(std::string_view bytes) {
  if (bytes.starts_with("\xff\xfe\0\0"sv)) return {{4, false}};
  if (bytes.starts_with("\0\0\xfe\xff"sv)) return {{4, true}};
  if (bytes.starts_with("\xff\xfe")) return {{2, false}};
  if (bytes.starts_with("\xfe\xff")) return {{2, true}};
  // Without a mark, UTF-16 shows as a zero beside each ASCII letter.
  if (bytes.size() >= 4 && (bytes[0] == 0) != (bytes[1] == 0) &&
      (bytes[0] == 0) == (bytes[2] == 0) && (bytes[1] == 0) == (bytes[3] == 0)) {
    return {{2, bytes[0] == 0}};
  }
  return std::nullopt;
}

std::string narrow(std::string_view bytes, WideEncoding encoding) {
  std::string text;
  const auto fail = [&](std::string_view cause) {
    reject_line(static_cast<std::size_t>(std::ranges::count(text, '\n')) + 1, "the UTF-{} text {}",
                8 * encoding.unit_bytes, cause);
  };
  const auto take_unit = [&] {
    if (bytes.size() < encoding.unit_bytes) fail("ends in the middle of a character");
    char32_t unit = 0;
    for (std::size_t i = 0; i < encoding.unit_bytes; ++i) {
      const std::size_t at = encoding.big_endian ? i : encoding.unit_bytes - 1 - i;
      unit = unit << 8 | static_cast<unsigned char>(bytes[at]);
    }
    bytes.remove_prefix(encoding.unit_bytes);
    return unit;
  };
  while (!bytes.empty()) {
    char32_t code_point = take_unit();
    if (code_point >= 0xd800 && code_point < 0xe000) {
      const char32_t low = take_unit();
      if (code_point >= 0xdc00 || low >> 10 != 0xdc00 >> 10) fail("has half of a surrogate pair");
      code_point = 0x10000 + ((code_point & 0x3ff) << 10 | (low & 0x3ff));
    }
    if (code_point > 0x10ffff) fail("has a character outside Unicode");
    append_utf8(text, code_point);
  }
  return text;
}

/// A logger or a pager may have coloured the text.
void drop_colour_codes(BigVector<char>& bytes) {
  const std::string_view text(bytes.data(), bytes.size());
  std::size_t kept = text.find("\033[");
  if (kept == std::string_view::npos) return;
  for (std::size_t at = kept; at < text.size();) {
    const std::size_t end =
        text.substr(at, 2) == "\033[" ? text.find_first_not_of("0123456789;", at + 2) : at;
    if (end > at && end < text.size() && (text[end] == 'm' || text[end] == 'K')) {
      at = end + 1;
    } else {
      bytes[kept++] = text[at++];
    }
  }
  bytes.resize(kept);
}

}  // namespace

std::string_view decode_text(BigVector<char>& bytes) {
  if (const auto wide = detect_wide({bytes.data(), bytes.size()})) {
    const std::string text = narrow({bytes.data(), bytes.size()}, *wide);
    bytes.assign(text.begin(), text.end());
  }
  drop_colour_codes(bytes);
  std::string_view text(bytes.data(), bytes.size());
  for (std::size_t at = text.find('\r'); at != std::string_view::npos;
       at = text.find('\r', at + 1)) {
    const std::size_t after = text.find_first_not_of('\r', at);
    if (after != std::string_view::npos && text[after] == '\n') {
      at = after;
      continue;
    }
    for (; at < std::min(after, text.size()); ++at) bytes[at] = '\n';
  }
  constexpr std::string_view mark = "\xef\xbb\xbf";
  while (text.starts_with(mark)) text.remove_prefix(mark.size());
  return text;
}

}  // namespace jostle
