#include "support/text.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <ctime>
#include <initializer_list>
#include <optional>
#include <sstream>

#include "support/error.hpp"

namespace jostle {
namespace {

char lower(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c; }

struct Unit {
  std::string_view name;
  double factor;
};

std::optional<double> parse_quantity(std::string_view text, std::initializer_list<Unit> units) {
  // libc++ has no from_chars for these, and strtod follows the locale.
  const std::size_t digits = std::min(text.find_first_not_of("0123456789."), text.size());
  std::istringstream number{std::string(text.substr(0, digits))};
  number.imbue(std::locale::classic());
  double amount = 0;
  if (!(number >> amount) || !number.eof() || !(amount > 0)) return std::nullopt;
  for (const Unit& unit : units) {
    if (equal_ignoring_case(trim(text.substr(digits)), unit.name)) return amount * unit.factor;
  }
  return std::nullopt;
}

}  // namespace

std::string lowercase(std::string_view text) {
  std::string result(text);
  for (char& c : result) c = lower(c);
  return result;
}

bool equal_ignoring_case(std::string_view a, std::string_view b) {
  return std::equal(a.begin(), a.end(), b.begin(), b.end(),
                    [](char x, char y) { return lower(x) == lower(y); });
}

std::string join(const std::vector<std::string>& parts, std::string_view separator) {
  std::string result;
  for (std::size_t i = 0; i < parts.size(); ++i) {
    if (i > 0) result += separator;
    result += parts[i];
  }
  return result;
}

std::string printable(std::string_view text) {
  std::string result;
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    if (byte < 0x20 || byte == 0x7f) {
      result += fmt::format("\\x{:02x}", byte);
    } else {
      result += c;
    }
  }
  return result;
}

std::string excerpt_of(std::string_view text) {
  constexpr std::size_t longest = 60;
  if (text.size() <= longest) return fmt::format("'{}'", printable(text));
  std::size_t cut = longest;
  while (cut > 0 && (static_cast<unsigned char>(text[cut]) & 0xc0) == 0x80) --cut;
  return fmt::format("'{}...'", printable(text.substr(0, cut)));
}

bool matches_wildcards(std::string_view pattern, std::string_view text) {
  const std::size_t first = pattern.find('*');
  if (first == pattern.npos) return pattern == text;
  const std::string_view ending = pattern.substr(pattern.rfind('*') + 1);
  if (text.size() < first + ending.size() || !text.starts_with(pattern.substr(0, first)) ||
      !text.ends_with(ending))
    return false;
  text = text.substr(first, text.size() - first - ending.size());
  pattern = pattern.substr(first + 1, pattern.size() - first - 1 - ending.size());
  for (std::size_t star = 0; (star = pattern.find('*')) != pattern.npos;
       pattern.remove_prefix(star + 1)) {
    const std::size_t found = text.find(pattern.substr(0, star));
    if (found == text.npos) return false;
    text.remove_prefix(found + star);
  }
  return true;
}

std::string shell_words(const std::vector<std::string>& words) {
  std::vector<std::string> quoted;
  for (const std::string& word : words) {
    const auto is_plain = [](unsigned char c) {
      return std::isalnum(c) != 0 ||
             std::string_view("+,-./:@_").find(static_cast<char>(c)) != std::string_view::npos;
    };
    std::string text;
    for (const char c : word) text += c == '\'' ? "'\\''" : std::string(1, c);
    quoted.push_back(!word.empty() && std::ranges::all_of(word, is_plain) ? word
                                                                          : "'" + text + "'");
  }
  return join(quoted, " ");
}

std::string abbreviated(std::uint64_t count) {
  const auto amount = static_cast<double>(count);
  if (count < 10'000) return std::to_string(count);
  if (count < 999'950) return fmt::format("{:.1f}k", amount / 1e3);
  if (count < 999'950'000) return fmt::format("{:.1f}M", amount / 1e6);
  return fmt::format("{:.1f}G", amount / 1e9);
}

std::string counted(std::uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", abbreviated(count), noun, count == 1 ? "" : "s");
}

std::string duration_text(Seconds time) {
  constexpr std::array<Unit, 5> units{
      {{"h", 3600}, {"min", 60}, {"s", 1}, {"ms", 1e-3}, {"us", 1e-6}}};
  const auto* unit = std::find_if(units.begin(), units.end() - 1, [&](const Unit& each) {
    return time.count() >= 0.9995 * each.factor;
  });
  return fmt::format("{:.3g} {}", time.count() / unit->factor, unit->name);
}

std::string utc_now() {
  const std::time_t seconds = std::time(nullptr);
  std::tm parts{};
  std::array<char, 32> text{};
  return {text.data(),
          std::strftime(text.data(), text.size(), "%FT%TZ", gmtime_r(&seconds, &parts))};
}

Seconds parse_duration(std::string_view text, std::string_view flag) {
  constexpr double year = 365 * 86400.0;
  const auto seconds = parse_quantity(
      text, {{"", 1}, {"ms", 1e-3}, {"s", 1}, {"m", 60}, {"min", 60}, {"h", 3600}, {"d", 86400}});
  if (!seconds || *seconds > year) {
    reject("{}: {} is not a time above 0 and within a year, such as 500ms, 2s, 5m or 8h", flag,
           excerpt_of(text));
  }
  return Seconds(*seconds);
}

std::size_t parse_bytes(std::string_view text, std::string_view flag) {
  constexpr double mega = 1 << 20;
  constexpr double giga = 1 << 30;
  const auto bytes = parse_quantity(
      text, {{"m", mega}, {"mb", mega}, {"mib", mega}, {"g", giga}, {"gb", giga}, {"gib", giga}});
  if (!bytes || *bytes < 32 * mega || *bytes > mega * giga) {
    reject("{}: {} is not a size of at least 32M, such as 512M or 2G", flag, excerpt_of(text));
  }
  return static_cast<std::size_t>(*bytes);
}

}  // namespace jostle
