#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "history/history.hpp"

namespace jostle {

/// Gives each distinct name an index.
class NameTable {
 public:
  std::uint32_t intern(std::string_view name);
  std::vector<std::string> release() { return std::move(names_); }
  const std::string& operator[](std::uint32_t index) const { return names_[index]; }

 private:
  std::uint32_t& slot_of(std::string_view name);

  std::vector<std::string> names_;
  /// Open addressing; an index plus one, or 0 for a free slot.
  std::vector<std::uint32_t> slots_ = std::vector<std::uint32_t>(16);
};

/// What the readers of text formats share.
struct HistoryBuilder {
  History history;
  NameTable threads;
  NameTable objects;
  NameTable texts;

  /// Method names are the same in any letter case.
  std::uint16_t method(std::string_view name, std::size_t line);
  Value text(std::string_view content) { return Value::text(texts.intern(content)); }
  /// An integer in decimal. One too large for a Value is kept as text, which keeps it distinct.
  std::optional<Value> integer(std::string_view token);
  Call& add_call(std::size_t line);
  History finish();

 private:
  NameTable spellings_;
  std::vector<std::uint16_t> method_of_spelling_;
  NameTable methods_;
};

}  // namespace jostle
