#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "support/deadline.hpp"

// Small conversions of text, and ways to show a user's text safely.
namespace jostle {

constexpr bool is_blank(char c) { return c == ' ' || c == '\t' || c == '\r' || c == '\n'; }
constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }

constexpr std::string_view trim(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

std::string lowercase(std::string_view text);
bool equal_ignoring_case(std::string_view a, std::string_view b);
std::string join(const std::vector<std::string>& parts, std::string_view separator);

/// Escapes control characters, so that a user's text cannot steer the terminal.
std::string printable(std::string_view text);
/// A user's text for a message: printable, shortened, and in quotes.
std::string excerpt_of(std::string_view text);

/// Whether all of the text fits the pattern, in which `*` stands for any text.
bool matches_wildcards(std::string_view pattern, std::string_view text);

/// A command line for a POSIX shell, in which each word stays one word and stays text.
std::string shell_words(const std::vector<std::string>& words);

/// "950", "12.3k", "4.5M".
std::string abbreviated(std::uint64_t count);
/// "1 call", "12.3k calls".
std::string counted(std::uint64_t count, std::string_view noun);

/// "20 us", "1.5 s", "10 min".
std::string duration_text(Seconds time);
/// "2026-01-31T23:59:59Z"
std::string utc_now();

/// Reads "500ms", "2s", "1.5m" or "8h"; a bare number is seconds. `flag` is for the error.
Seconds parse_duration(std::string_view text, std::string_view flag);
/// Reads "512M", "2G" or "2GiB" as powers of 1024.
std::size_t parse_bytes(std::string_view text, std::string_view flag);

}  // namespace jostle
