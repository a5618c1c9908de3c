// Jepsen's logs, and its history.txt.
#include <algorithm>

#include "history/jepsen.hpp"
#include "history/jepsen_events.hpp"
#include "history/lines.hpp"

namespace jostle {
namespace {

std::string_view take_word(std::string_view& rest) {
  const std::string_view word(rest.begin(), std::ranges::find_if(rest, is_blank));
  rest = trim(rest.substr(word.size()));
  return word;
}

struct LogLine {
  /// Empty if the line has none.
  std::string_view logger;
  std::string_view message;
};

bool is_level(std::string_view word) {
  return word == "INFO" || word == "WARN" || word == "ERROR" || word == "DEBUG" ||
         word == "TRACE" || word == "FATAL";
}

/// The layouts are "LEVEL logger - message" and "LEVEL [thread] logger: message", perhaps after a
/// time.
LogLine split_log_line(std::string_view line) {
  std::string_view before;
  bool has_level = false;
  for (std::string_view rest = line; !rest.empty() && !rest.starts_with(':');) {
    const std::string_view word = take_word(rest);
    has_level |= is_level(word);
    if (word == "-" && !rest.starts_with("jepsen.") && !before.empty()) return {before, rest};
    if (word.ends_with(':') &&
        (word.starts_with("jepsen.") || (has_level && word.find('.') != std::string_view::npos)))
      return {word.substr(0, word.size() - 1), rest};
    // A process follows the logger at once.
    if (word == "jepsen.util" || word == "jepsen.print") {
      if (!rest.starts_with('-')) return {word, rest};
    }
    before = word;
  }
  return {"", line};
}

bool is_event(std::string_view message) {
  const std::string_view process = take_word(message);
  const std::string type = lowercase(take_word(message));
  return !process.empty() && process.find_first_of("{[(") == std::string_view::npos &&
         process != ":type" &&
         (type == ":invoke" || type == ":ok" || type == ":fail" || type == ":info");
}

/// It starts like one, with a process and a keyword.
bool is_damaged_event(std::string_view message) {
  return std::ranges::all_of(take_word(message), is_digit) &&
         (message.empty() || message.starts_with(':'));
}

bool prints_events(std::string_view logger) {
  return logger == "jepsen.util" || logger == "jepsen.print";
}

}  // namespace

bool looks_like_jepsen_log(std::string_view text) {
  // Whatever started the test may have printed some lines first.
  constexpr std::size_t most_before = 200;
  Lines lines(text);
  std::string_view line;
  if (!lines.next(line) || line.find_first_of("#;{") == 0 ||
      line.find("#jepsen.") != std::string_view::npos || line.find("{:") < line.find("jepsen."))
    return false;
  if (line.find("jepsen.") != std::string_view::npos || is_event(split_log_line(line).message))
    return true;
  while (lines.number() < most_before && lines.next(line)) {
    if (line.find("INFO") < line.find("jepsen.") &&
        split_log_line(line).logger.starts_with("jepsen."))
      return true;
  }
  return false;
}

History read_jepsen_log(std::string_view text) {
  JepsenEvents events;
  Lines lines(text);
  // A whole log has all sorts of lines. In a list of events, only an error may go on over several.
  const bool is_whole_log = text.find("jepsen.") < text.find(":invoke");
  bool is_in_error = false;
  for (std::string_view line; lines.next(line);) {
    auto [logger, message] = split_log_line(line);
    if (!is_event(message)) {
      const bool may_be_event = logger.empty() ? !is_whole_log : prints_events(logger);
      if ((may_be_event && !message.empty() && is_damaged_event(message)) ||
          (logger.empty() && !is_whole_log && !is_in_error))
        reject_line(lines.number(), "expected 'process :type :f value', not {}", excerpt_of(line));
      continue;
    }
    const EdnParser::Node process{EdnParser::Kind::atom, take_word(message)};
    const EdnParser::Node type{EdnParser::Kind::atom, take_word(message)};
    const EdnParser::Node function{EdnParser::Kind::atom, take_word(message)};
    // What the nemesis logs need not be EDN at all.
    const bool is_nemesis = process.text == ":nemesis";
    EdnParser parser(message, lines.number());
    const EdnParser::Node* value = is_nemesis ? nullptr : &parser.read();
    is_in_error = is_nemesis || !trim(parser.rest()).empty();
    events.add({&process, &type, &function, value, nullptr, lines.number()});
  }
  return events.finish();
}

}  // namespace jostle
