#include <fmt/format.h>

#include "report/formats/formats.hpp"
#include "report/table.hpp"
#include "report/terminal.hpp"
#include "result/kind.hpp"
#include "result/status.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

std::string markdown_text(std::string_view text) {
  std::string escaped;
  for (const char c : printable(text)) {
    if (c == '<' || c == '>' || c == '&') {
      escaped += c == '&' ? "&amp;" : fmt::format("&{}t;", c == '<' ? 'l' : 'g');
      continue;
    }
    if (std::string_view("\\`*_[]()#|!~$@:").find(c) != std::string_view::npos) escaped += '\\';
    escaped += c;
  }
  return escaped;
}

/// Indented, since no content can end such a block.
std::string code_block(std::string_view text) {
  std::string block;
  for (std::size_t end = 0; (end = text.find('\n')) != std::string_view::npos;
       text.remove_prefix(end + 1)) {
    block += "    " + printable(text.substr(0, end)) + "\n";
  }
  return block;
}

}  // namespace

std::string markdown(const std::vector<Result>& results) {
  std::string text = "| Scenario | Model |";
  for (const Guarantee guarantee : classic_guarantees)
    text += fmt::format(" {} |", initials_of(guarantee));
  text += " Rounds | Calls | Outcome |\n|---|---|";
  for (std::size_t i = 0; i < classic_guarantees.size(); ++i) text += "---|";
  text += "--:|--:|---|\n";
  std::string evidence;
  for (const Result& result : results) {
    text += fmt::format("| {} | {} |", markdown_text(result.name), markdown_text(result.model));
    for (const Guarantee guarantee : classic_guarantees) {
      const std::string_view stress =
          status_of_claim(guarantee, result) == claim_violated ? "**" : "";
      text += fmt::format(" {0}{1}{0} |", stress, key_of(result.verdict(guarantee)));
    }
    text += fmt::format(" {} | {} | {} |\n", abbreviated(result.total_effort().rounds),
                        abbreviated(result.calls), markdown_text(outcome_words(result)));
    if (status_of(result) == claim_violated)
      evidence +=
          fmt::format("\n## {}\n\n{}", markdown_text(result.name), code_block(result_text(result)));
  }
  return text + "\n\"holds\" means that no run refuted it.\n" + evidence;
}

}  // namespace jostle
