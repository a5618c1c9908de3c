#include "history/load.hpp"

#include "history/binary.hpp"
#include "history/encoding.hpp"
#include "history/events.hpp"
#include "history/intervals.hpp"
#include "history/jepsen.hpp"
#include "history/json_lines.hpp"
#include "support/error.hpp"
#include "support/files.hpp"

namespace jostle {
namespace {

/// An empty file is no pass. Only Jepsen has events that are not calls.
History with_calls(History history) {
  if (history.calls.empty()) reject("the history has no calls");
  return history;
}

History read_any_format(BigVector<char> bytes) {
  const std::string_view raw(bytes.data(), bytes.size());
  if (looks_like_binary(raw)) return with_calls(read_binary(raw));
  const std::string_view text = decode_text(bytes);
  if (looks_like_json_lines(text)) return with_calls(read_json_lines(text));
  if (looks_like_jepsen_log(text)) return read_jepsen_log(text);
  if (looks_like_edn(text)) return read_edn(text);
  if (looks_like_intervals(text)) return with_calls(read_intervals(text));
  return with_calls(read_events(text));
}

}  // namespace

History parse_history(BigVector<char> bytes) {
  // The text is freed before the calls are sorted.
  History history = read_any_format(std::move(bytes));
  settle_order(history);
  return history;
}

History parse_history(std::string_view bytes) {
  return parse_history(BigVector<char>(bytes.begin(), bytes.end()));
}

History load_history(const std::string& path) { return parse_history(read_file(path)); }

}  // namespace jostle
