#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "engines/common/debug_info.hpp"

namespace jostle {

/// A type as the debug information describes it, without its typedefs and qualifiers.
class DebugType {
 public:
  /// A scalar within an object.
  struct Member;

  /// Of a variable, a member, a template parameter or the like.
  static std::optional<DebugType> of(Dwarf_Die entry);

  /// 0 if it is not known.
  std::size_t bytes() const { return bytes_; }
  /// Without its namespaces and template arguments.
  std::string name() const;
  bool is_class() const;
  /// Whether it is the standard library's or an atomic, so that its insides mean nothing to a user.
  bool is_opaque() const;
  /// Whether an object of it may well be the start of a larger one: it has virtual functions, or
  /// links to its like.
  bool may_be_base() const;
  /// Of a pointer or a reference.
  std::optional<DebugType> pointee() const;
  std::vector<DebugType> template_arguments() const;
  std::optional<Member> member_at(std::size_t offset) const;
  /// Gives `visit` the offset of each pointer within it, until that returns false.
  bool for_each_pointer(std::size_t offset, const std::function<bool(std::size_t)>& visit) const;

  bool operator==(const DebugType& other) const { return entry_.addr == other.entry_.addr; }

 private:
  struct Field;

  explicit DebugType(Dwarf_Die entry);
  int tag() const;
  std::vector<Field> fields() const;
  std::optional<Member> element_at(std::size_t offset) const;

  Dwarf_Die entry_;
  std::size_t bytes_ = 0;
};

struct DebugType::Member {
  /// ".slots_[3].next", without the insides of the standard library's types.
  std::string path;
  DebugType type;
  /// It is the pointer to a vector's elements.
  bool starts_elements = false;
};

/// Whether only the implementation may use the name.
bool is_reserved(std::string_view name);

}  // namespace jostle
