#include "engines/fibers/functions/function_list.hpp"

#include <algorithm>
#include <optional>
#include <stdexcept>

#include "engines/common/function_names.hpp"
#include "engines/common/symbols.hpp"
#include "history/lines.hpp"

namespace jostle {
namespace {

using UseShape = MemoryUse::Shape;

#if defined(__x86_64__)
constexpr bool passes_room_as_argument = true;
#else
constexpr bool passes_room_as_argument = false;
#endif

std::vector<std::string_view> words_in(std::string_view line) {
  std::vector<std::string_view> words;
  for (std::size_t at = 0; (at = line.find_first_not_of(' ')) != line.npos;) {
    words.push_back(line.substr(at, line.find(' ', at) - at));
    line.remove_prefix(at + words.back().size());
  }
  return words;
}

[[noreturn]] void refuse(std::string_view word) {
  throw std::logic_error("a list of functions cannot have '" + std::string(word) + "' where it is");
}

std::optional<std::size_t> index_in(std::string_view names, std::string_view word) {
  const std::vector<std::string_view> all = words_in(names);
  const auto found = std::ranges::find(all, word);
  return found == all.end() ? std::nullopt : std::optional<std::size_t>(found - all.begin());
}

MemoryUse::Factor factor_of(std::string_view text) {
  if (text == "=") return {true, MemoryUse::result};
  const bool is_place = text.starts_with('#');
  const std::string digits(text.substr(is_place ? 1 : 0));
  if (digits.empty() || digits.find_first_not_of("0123456789") != digits.npos) refuse(text);
  const auto value = static_cast<std::uint32_t>(std::stoul(digits));
  if (is_place && value >= MemoryUse::result) refuse(text);
  return {is_place, value};
}

MemoryUse use_of(std::string_view word, std::uint32_t place) {
  MemoryUse use{place};
  std::string_view size = word.substr(std::min(word.size(), word.find('#')));
  if (const auto shape =
          index_in("FILE stream list tree next previous", word.substr(0, word.find('#')))) {
    use.shape = static_cast<UseShape>(static_cast<std::size_t>(UseShape::c_stream) + *shape);
  } else if (word.size() > 1 && (word[0] == 'r' || word[0] == 'w')) {
    use.writes = word[0] == 'w';
    const std::size_t letter = std::string_view("sldu").find(word[1]);
    if (letter != word.npos) use.shape = static_cast<UseShape>(1 + letter);
    size = word.substr(letter == word.npos ? 1 : 2);
  } else {
    refuse(word);
  }
  if (const std::size_t times = size.find('*'); !size.empty())
    use.factors = {factor_of(size.substr(0, times)),
                   times == size.npos ? MemoryUse::Factor() : factor_of(size.substr(times + 1))};
  return use;
}

void replace_every(std::string& text, std::string_view from, std::string_view to) {
  for (std::size_t at = 0; (at = text.find(from, at)) != text.npos; at += to.size())
    text.replace(at, from.size(), to);
}

}  // namespace

bool MemoryUse::is_late() const {
  const auto is_result = [](Factor factor) { return factor.is_place && factor.value == result; };
  return place == result || std::ranges::any_of(factors, is_result) ||
         (shape == Shape::string && writes) || shape == Shape::up_to_result ||
         shape == Shape::list || shape == Shape::tree;
}

const FunctionList& FunctionList::built_in() {
  static const FunctionList* const list = [] {
    auto* all = new FunctionList();
    for (const char* text : {
#include "function_lists.inc"
         })
      all->add(text);
    return all;
  }();
  return *list;
}

void FunctionList::add(std::string_view text) {
  Lines lines(text);
  for (std::string_view line; lines.next(line);) {
    if (line.starts_with('=')) {
      add_group(line.substr(1));
    } else if (!line.starts_with('#')) {
      for (const std::string_view pattern : words_in(line)) add_names(std::string(pattern));
    }
  }
}

void FunctionList::add_group(std::string_view line) {
  ListedFunction& group = groups_.emplace_back();
  const std::size_t colon = std::min(line.size(), line.find(':'));
  for (const std::string_view word : words_in(line.substr(0, colon))) {
    if (const auto kind = index_in("harmless allocator reference_count exception_pointer "
                                   "end_of_catch library_wait at_thread_exit blocking",
                                   word)) {
      group.kind = static_cast<ForeignKind>(*kind);
    } else if (const auto flag =
                   index_in("stateless varies sends receives prints forks shares_memory", word)) {
      group.flags |= static_cast<std::uint8_t>(1U << *flag);
    } else if (word.starts_with("reads=") || word.starts_with("writes=")) {
      group.variable = &variables_[std::string(word.substr(word.find('=') + 1))];
      group.writes_variable = word[0] == 'w';
    } else {
      refuse(word);
    }
  }
  std::uint32_t place = 0;
  for (const std::string_view word : words_in(line.substr(std::min(line.size(), colon + 1)))) {
    if (word == "->") {
      place = MemoryUse::result;
    } else if (word == "-" || word == "object") {
      place += word == "-" || passes_room_as_argument ? 1U : 0U;
    } else {
      if (place > MemoryUse::result) refuse(word);
      group.uses.push_back(use_of(word, place++));
    }
  }
}

void FunctionList::add_names(const std::string& pattern) {
  const std::size_t open = pattern.find('{');
  if (open == pattern.npos) {
    if (groups_.empty() || !by_name_.emplace(pattern, &groups_.back()).second) refuse(pattern);
    return;
  }
  const std::size_t close = pattern.find('}', open);
  if (close == pattern.npos) refuse(pattern);
  for (std::size_t at = open; at < close;) {
    const std::size_t end = pattern.find_first_of(",}", at + 1);
    add_names(pattern.substr(0, open) + pattern.substr(at + 1, end - at - 1) +
              pattern.substr(close + 1));
    at = end;
  }
}

const ListedFunction* FunctionList::find(const std::string& name) const {
  const auto found = by_name_.find(name);
  return found == by_name_.end() ? nullptr : found->second;
}

std::string listed_name(const std::string& symbol) {
  std::string name = symbol.substr(0, symbol.find_first_of("@."));
  if (!name.starts_with("_Z")) return name;
  name = demangled(name);
  for (std::size_t at = 0; (at = name.find("[abi:")) != name.npos;)
    name.erase(at, name.find(']', at) + 1 - at);
  name = short_name(name);
  for (const char* inner : {"::__cxx11::", "::__1::", "::_V2::", "::__fs::"})
    replace_every(name, inner, "::");
  // The demangler shortens these.
  for (const std::string stream : {"istream", "ostream", "iostream"}) {
    replace_every(name, "std::" + stream + "::", "std::basic_" + stream + "::");
  }
  std::ranges::replace(name, ' ', '_');
  return name;
}

}  // namespace jostle
