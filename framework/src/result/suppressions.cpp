#include "result/suppressions.hpp"

#include <algorithm>
#include <array>

#include "history/encoding.hpp"
#include "history/lines.hpp"
#include "support/error.hpp"
#include "support/files.hpp"

namespace jostle {

void Suppressions::add(std::string_view text) {
  constexpr std::array<std::string_view, 7> types{"race",   "race_top", "thread",         "mutex",
                                                  "signal", "deadlock", "called_from_lib"};
  Lines lines(text);

  for (std::string_view line; lines.next(line);) {
    if (line.starts_with('#')) continue;
    const std::string_view type = trim(line.substr(0, line.find(':')));
    std::string pattern(trim(line.substr(std::min(line.size() - 1, line.find(':')) + 1)));
    if (pattern.empty() || std::ranges::count(types, type) == 0)
      reject_line(lines.number(), "{} is no suppression, such as race:FUNCTION or race:FILE",
                  excerpt_of(line));
    pattern.starts_with('^') ? pattern.erase(0, 1) : pattern.insert(0, "*");
    pattern.ends_with('$') ? pattern.pop_back() : pattern.push_back('*');
    if (type.starts_with("race")) rules_.push_back({pattern, type == "race_top"});
  }
}

void Suppressions::add_file(const std::string& path) {
  try {
    BigVector<char> bytes = read_file(path);
    add(decode_text(bytes));
  } catch (const InputError& error) {
    throw InputError(error.in_file(path));
  }
}

bool Suppressions::match(std::string_view name, bool is_innermost) const {
  return !name.empty() && std::ranges::any_of(rules_, [&](const Rule& rule) {
    return (is_innermost || !rule.is_for_innermost) && matches_wildcards(rule.pattern, name);
  });
}

}  // namespace jostle
