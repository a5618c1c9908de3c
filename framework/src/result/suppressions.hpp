#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace jostle {

/// The races that are not to be reported, in the form of ThreadSanitizer's suppression files.
class Suppressions {
 public:
  /// Rejects a line that is no suppression, with its number. Those of other types than `race` and
  /// `race_top` are read, and do nothing.
  void add(std::string_view text);
  /// Its errors name the file.
  void add_file(const std::string& path);

  bool is_empty() const { return rules_.empty(); }
  /// `name` is of a function, a source file, a module or a global variable.
  bool match(std::string_view name, bool is_innermost) const;

 private:
  struct Rule {
    /// With a `*` at each end that is not anchored.
    std::string pattern;
    bool is_for_innermost;
  };
  std::vector<Rule> rules_;
};

}  // namespace jostle
