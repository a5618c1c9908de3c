#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <deque>
#include <map>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

namespace jostle {

/// What a function that was compiled without the hooks may do, as far as other threads can tell.
/// functions/README.md explains those that a list can give.
enum class ForeignKind : std::uint8_t {
  harmless,
  allocator,
  reference_count,
  exception_pointer,
  end_of_catch,
  library_wait,
  at_thread_exit,
  blocking,
  /// The scenario says that it does not synchronize. It may still keep pointers.
  unsynchronized,
  /// Anything.
  unseen,
};

/// What a function does with the memory at one of its arguments, or at its result.
struct MemoryUse {
  enum class Shape : std::uint8_t {
    bytes,
    string,
    wide_string,
    number,
    up_to_result,
    c_stream,
    cpp_stream,
    list,
    tree,
    next,
    previous,
  };
  /// A number, or else the place of an argument or the result.
  struct Factor {
    bool is_place = false;
    std::uint32_t value = 1;
  };
  /// The places before this one are those of the arguments.
  static constexpr std::uint32_t result = 6;

  std::uint32_t place = 0;
  Shape shape = Shape::bytes;
  bool writes = false;
  /// Its size; for a string the most, and for a tree the header.
  std::array<Factor, 2> factors{};

  /// It can be told only once the function has returned.
  bool is_late() const;
};

struct ListedFunction {
  enum Flag : std::uint8_t {
    stateless = 1,
    varies = 2,
    sends = 4,
    receives = 8,
    prints = 16,
    forks = 32,
    shares_memory = 64,
  };

  ForeignKind kind = ForeignKind::unseen;
  std::uint8_t flags = 0;
  std::vector<MemoryUse> uses = {};
  /// It stands for a variable of the function's library.
  const std::uint64_t* variable = nullptr;
  bool writes_variable = false;

  bool has(Flag flag) const { return (flags & flag) != 0; }
  bool may_change_something() const {
    return kind != ForeignKind::harmless || (flags & ~stateless) != 0 || writes_variable ||
           std::ranges::any_of(uses, [](const MemoryUse& use) {
             return use.writes || use.shape >= MemoryUse::Shape::c_stream;
           });
  }
  /// Whether the engine has anything to do at its calls.
  bool has_effects() const {
    return kind != ForeignKind::harmless || (flags & ~stateless) != 0 || !uses.empty() ||
           variable != nullptr;
  }
};

/// What is known of precompiled functions, by their names.
class FunctionList {
 public:
  /// Those of the folder `functions`.
  static const FunctionList& built_in();

  /// In the form of those. Throws std::logic_error for a word that is not, and for a second
  /// mention.
  void add(std::string_view text);
  /// Null if it is not listed. `name` is what `listed_name` gives.
  const ListedFunction* find(const std::string& name) const;
  const std::unordered_map<std::string, const ListedFunction*>& all() const { return by_name_; }

 private:
  void add_group(std::string_view line);
  void add_names(const std::string& pattern);

  std::deque<ListedFunction> groups_;
  std::unordered_map<std::string, const ListedFunction*> by_name_;
  std::map<std::string, std::uint64_t> variables_;
};

/// The one name that all overloads and instances of a function have in a list.
std::string listed_name(const std::string& symbol);

}  // namespace jostle
