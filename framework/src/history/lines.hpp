#pragma once

#include <algorithm>
#include <cstddef>
#include <string_view>

#include "support/error.hpp"
#include "support/text.hpp"

// Goes through a text file line by line, within limits.
namespace jostle {

inline constexpr std::size_t longest_line = std::size_t{16} << 20;
inline constexpr int deepest_nesting = 256;

/// Blank ones too, and a last one without its line end.
inline std::size_t count_lines(std::string_view text) {
  std::size_t count = text.empty() || text.ends_with('\n') ? 0 : 1;
  // Blocks of a fixed size let the compiler use vector instructions.
  constexpr std::size_t block = 128;
  for (; text.size() >= block; text.remove_prefix(block)) {
    std::uint8_t in_block = 0;
    for (std::size_t i = 0; i < block; ++i)
      in_block = static_cast<std::uint8_t>(in_block + (text[i] == '\n' ? 1 : 0));
    count += in_block;
  }
  return count + static_cast<std::size_t>(std::ranges::count(text, '\n'));
}

/// The lines of a text that are not blank, trimmed.
class Lines {
 public:
  explicit Lines(std::string_view text, std::size_t lines_before = 0)
      : rest_(text), number_(lines_before) {}

  bool next(std::string_view& line) {
    while (!rest_.empty()) {
      ++number_;
      line = rest_.substr(0, longest_line + 1);
      line = line.substr(0, line.find('\n'));
      if (line.size() > longest_line) {
        reject_line(number_, "the line is longer than {} MiB", longest_line >> 20);
      }
      rest_.remove_prefix(std::min(rest_.size(), line.size() + 1));
      line = trim(line);
      if (!line.empty()) return true;
    }
    return false;
  }

  std::size_t number() const { return number_; }
  std::string_view rest() const { return rest_; }

 private:
  std::string_view rest_;
  std::size_t number_;
};

}  // namespace jostle
