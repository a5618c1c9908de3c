#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include <atomic>
#include "result/result.hpp"

// Turns addresses of code into names and source lines.
namespace jostle {

/// "f(int)" for "_Z1fi". Any other name stays as it is.
std::string demangled(const std::string& symbol);

/// The folder that places are relative to; empty if the scenario has no instrumented copy.
std::string project_folder();

/// For a test, whose executable does not say. It comes before any place is looked up.
void set_project_folder(std::string folder);
/// Whether it is in none of the standard library, a test framework and Jostle.
bool is_subjects_own(const Place& place);

/// Whether it is in `std::atomic`, or in another thin wrapper of the compiler's or of pthreads.
bool is_in_a_wrapper(const Place& place);

/// Source lines of this process's code, from its debug information.
class Symbols {
 public:
  struct Function {
    std::uintptr_t address;
    /// 0 for a stub.
    std::size_t bytes;
    std::string_view symbol;
  };

  struct Position {
    Place place;
    /// 0 if it is not known.
    std::uint32_t column = 0;

    auto operator<=>(const Position&) const = default;  // NOLINT(modernize-use-nullptr)
  };

  /// With the functions that it was inlined into, the innermost first.
  const std::vector<Position>& positions_at(std::uintptr_t return_address);
  /// For each of those: whether its function is inlined, and is given this memory order by its
  /// caller. Where the compiler has not kept the value, any order counts.
  std::vector<bool> is_given_order(std::uintptr_t return_address, std::memory_order order);
  /// Those of the executable, by their addresses.
  std::map<std::uintptr_t, Function> functions();
  /// The innermost place that is the subject's own, rather than the standard library's or Jostle's.
  /// If there is none, the place is blank.
  Place place_of(std::span<const std::uintptr_t> return_addresses);
  /// The same, but if the subject is the standard library's, a line of that will do.
  Place shown_place(std::span<const std::uintptr_t> return_addresses);
  /// If that place is in a library: the innermost one of the project's own.
  std::optional<Place> caller_of(std::span<const std::uintptr_t> return_addresses);
  /// The same as `place_of` for one address, but any place is better than none.
  Place nearest_place(std::uintptr_t return_address);
  /// The calls there, inlined or not, the innermost first. Their names are whole.
  std::vector<StackFrame> calls_at(std::uintptr_t return_address);
  /// Those that are the subject's own, without parameters and template arguments.
  std::vector<StackFrame> own_calls(std::span<const std::uintptr_t> return_addresses);
  /// Whether a test framework has led there since the subject's own code last ran.
  bool is_in_a_test_framework(std::span<const std::uintptr_t> return_addresses);
  /// The file that holds this address.
  std::string module_at(std::uintptr_t address);
  /// Whether it has no line although its module has some, so that no hook was compiled into it.
  bool is_precompiled(std::uintptr_t return_address);
  /// The innermost place, whoever wrote it.
  Place innermost_place(std::uintptr_t return_address);
  /// The name of the innermost function there, inlined or not.
  std::string function_at(std::uintptr_t return_address);
  /// The linker's name for the function that holds this address; empty if it has none.
  std::string symbol_at(std::uintptr_t address);
  /// Trimmed; empty if the file cannot be read.
  std::string source_at(const Place& place);

 private:
  std::map<std::uintptr_t, std::vector<Position>> positions_;
  std::map<std::uintptr_t, std::vector<StackFrame>> calls_;
  std::map<std::string, std::vector<std::string>> files_;
};

}  // namespace jostle
