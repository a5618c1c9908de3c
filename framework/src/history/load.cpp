#include "history/load.hpp"

#include "history/binary.hpp"
#include "history/encoding.hpp"
#include "history/events.hpp"
#include "support/error.hpp"
#include "support/files.hpp"

namespace jostle {
namespace {

History read_any_format(BigVector<char> bytes) {
  const std::string_view raw(bytes.data(), bytes.size());
  if (looks_like_binary(raw)) return read_binary(raw);
  return read_events(decode_text(bytes));
}

}  // namespace

History parse_history(BigVector<char> bytes) {
  History history = read_any_format(std::move(bytes));
  if (history.calls.empty()) reject("the history has no calls");
  settle_order(history);
  return history;
}

History parse_history(std::string_view bytes) {
  return parse_history(BigVector<char>(bytes.begin(), bytes.end()));
}

History load_history(const std::string& path) { return parse_history(read_file(path)); }

}  // namespace jostle
