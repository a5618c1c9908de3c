#pragma once

#include <string_view>

#include "history/lines.hpp"

namespace jostle {

/// The texts of the objects in a JSON file: one a line, spread over lines, or in one array. Comment
/// lines between them are skipped.
class JsonObjects {
 public:
  explicit JsonObjects(std::string_view text);

  /// Whether the text starts like such a file.
  bool has_object() const;
  bool next(std::string_view& object);
  /// Where the latest one starts.
  std::size_t line() const { return line_; }

 private:
  void advance(std::size_t bytes);
  void skip_separators();

  std::string_view rest_;
  std::size_t line_ = 0;
  std::size_t line_of_rest_ = 1;
  bool is_in_array_ = false;
  bool spans_lines_ = false;
};

}  // namespace jostle
