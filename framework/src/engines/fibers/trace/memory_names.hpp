#pragma once

#include <deque>
#include <map>
#include <set>

#include "engines/common/variables.hpp"
#include "engines/fibers/runtime/runtime.hpp"

namespace jostle {

/// Names the memory that a traced round touched. The object, statics and locals have known types.
/// A block gets its type from a pointer to it, or else from the code that touches it.
class MemoryNames {
 public:
  explicit MemoryNames(const Runtime& runtime);

  /// "top_", "slots_[3]", "node#2.next"; or "@3".
  std::string location(std::uintptr_t address);
  /// What a pointer leads to: "node#2", "&slots_[3]"; or "p1".
  std::string target(std::uintptr_t address);
  bool holds_pointer(std::uintptr_t address) const;

 private:
  /// One object of a known type, or an array of them.
  struct Region {
    std::size_t bytes;
    DebugType type;
    /// Of a block, it is given when it is first needed.
    std::optional<std::string> name = {};
    /// Of an array: the pointer to it, whose name it takes.
    std::uintptr_t held_at = 0;
  };
  using Regions = std::map<std::uintptr_t, Region>;

  Regions::const_iterator region_at(std::uintptr_t address) const;
  std::optional<DebugType::Member> member_at(std::uintptr_t address) const;
  void add(std::uintptr_t start, Region region);
  void follow(std::uintptr_t pointer, std::uintptr_t value);
  void follow_all();
  void add_variables();
  void guess_type(const Step& step);
  const std::vector<Variable>& variables_of(const CallStack& stack, std::size_t frame);
  std::string name_of(std::uintptr_t start);
  /// What an address at the start of an object names.
  enum class AtStart : bool { whole, member };
  std::string path_to(std::uintptr_t address, AtStart at_start);

  std::span<const Step> steps_;
  const MemoryImage& image_;
  Regions regions_;
  /// Those whose first pointers have not been followed yet.
  std::deque<std::uintptr_t> to_scan_;
  std::optional<DebugType> object_type_;
  /// By the return address and the stack pointer.
  std::map<std::pair<std::uintptr_t, std::uintptr_t>, std::vector<Variable>> frames_;
  std::map<std::string, std::size_t> name_counts_;
  std::map<std::uintptr_t, std::size_t> unnamed_locations_;
  std::map<std::uintptr_t, std::size_t> unnamed_targets_;
};

}  // namespace jostle
