#include "history/builder.hpp"

#include <algorithm>
#include <charconv>
#include <functional>
#include <limits>

#include "support/error.hpp"
#include "support/text.hpp"

namespace jostle {

std::uint32_t& NameTable::slot_of(std::string_view name) {
  for (std::size_t at = std::hash<std::string_view>()(name);; ++at) {
    std::uint32_t& slot = slots_[at & (slots_.size() - 1)];
    if (slot == 0 || names_[slot - 1] == name) return slot;
  }
}

std::uint32_t NameTable::intern(std::string_view name) {
  std::uint32_t& slot = slot_of(name);
  if (slot != 0) return slot - 1;
  names_.emplace_back(name);
  const auto count = static_cast<std::uint32_t>(names_.size());
  slot = count;
  if (2 * names_.size() > slots_.size()) {
    slots_.assign(2 * slots_.size(), 0);
    for (std::uint32_t i = 0; i < count; ++i) slot_of(names_[i]) = i + 1;
  }
  return count - 1;
}

std::uint16_t HistoryBuilder::method(std::string_view name, std::size_t line) {
  const std::uint32_t spelling = spellings_.intern(name);
  if (spelling == method_of_spelling_.size()) {
    if (spelling == std::numeric_limits<std::uint16_t>::max()) {
      reject_line(line, "more than {} different method names", spelling);
    }
    method_of_spelling_.push_back(static_cast<std::uint16_t>(methods_.intern(lowercase(name))));
  }
  return method_of_spelling_[spelling];
}

std::optional<Value> HistoryBuilder::integer(std::string_view token) {
  const bool negative = token.starts_with('-');
  if (token.starts_with('+')) token.remove_prefix(1);
  std::string_view digits = token.substr(negative ? 1 : 0);
  if (digits.empty() || !std::ranges::all_of(digits, is_digit)) return std::nullopt;
  std::int64_t number = 0;
  const auto parsed = std::from_chars(token.data(), token.data() + token.size(), number);
  if (parsed.ec == std::errc() && number >= Value::lowest_number) return Value::number(number);
  digits.remove_prefix(digits.find_first_not_of('0'));
  return text((negative ? "-" : "") + std::string(digits));
}

Call& HistoryBuilder::add_call(std::size_t line) {
  constexpr std::size_t most = std::numeric_limits<std::int32_t>::max();
  if (line > most || history.calls.size() == most) {
    reject_line(line, "more than {} lines or calls", most);
  }
  Call& call = history.calls.emplace_back();
  call.line = static_cast<std::uint32_t>(line);
  return call;
}

History HistoryBuilder::finish() {
  history.threads = threads.release();
  history.objects = objects.release();
  history.methods = methods_.release();
  history.texts = texts.release();
  return std::move(history);
}

}  // namespace jostle
