#include "engines/common/debug_type.hpp"

#include <dwarf.h>
#include <fmt/format.h>

#include <algorithm>
#include <cctype>

namespace jostle {

/// A data member or a base class.
struct DebugType::Field {
  std::string_view name;
  std::size_t offset;
  DebugType type;
};

bool is_reserved(std::string_view name) {
  return name.size() > 1 && name[0] == '_' &&
         (name[1] == '_' || std::isupper(static_cast<unsigned char>(name[1])) != 0);
}

DebugType::DebugType(Dwarf_Die entry) : entry_(entry) {
  Dwarf_Word bytes = 0;
  if (dwarf_aggregate_size(&entry_, &bytes) == 0) bytes_ = bytes;
}

std::optional<DebugType> DebugType::of(Dwarf_Die entry) {
  std::optional<Dwarf_Die> type = entry_attribute(entry, DW_AT_type);
  if (!type || dwarf_peel_type(&*type, &*type) != 0) return std::nullopt;
  return DebugType(*type);
}

int DebugType::tag() const {
  Dwarf_Die entry = entry_;
  return dwarf_tag(&entry);
}

std::string DebugType::name() const {
  Dwarf_Die entry = entry_;
  const char* name = dwarf_diename(&entry);
  const std::string_view whole = name == nullptr ? "" : name;
  return std::string(whole.substr(0, whole.find('<')));
}

bool DebugType::is_class() const {
  return tag() == DW_TAG_structure_type || tag() == DW_TAG_class_type || tag() == DW_TAG_union_type;
}

bool DebugType::is_opaque() const {
  Dwarf_Die entry = entry_;
  const char* file = dwarf_decl_file(&entry);
  return name() == "atomic" || is_reserved(name()) ||
         (file != nullptr && std::string_view(file).find("/c++/") != std::string_view::npos);
}

bool DebugType::may_be_base() const {
  return entry_attribute(entry_, DW_AT_containing_type).has_value() ||
         !for_each_pointer(0, [&](std::size_t offset) {
           const std::optional<Member> member = member_at(offset);
           return !member || member->type.pointee() != *this;
         });
}

std::optional<DebugType> DebugType::pointee() const {
  const bool points = tag() == DW_TAG_pointer_type || tag() == DW_TAG_reference_type ||
                      tag() == DW_TAG_rvalue_reference_type;
  return points ? of(entry_) : std::nullopt;
}

std::vector<DebugType> DebugType::template_arguments() const {
  std::vector<DebugType> arguments;
  for_each_child(entry_, [&](Dwarf_Die& child) {
    if (dwarf_tag(&child) != DW_TAG_template_type_parameter) return;
    if (const std::optional<DebugType> type = of(child)) arguments.push_back(*type);
  });
  return arguments;
}

std::vector<DebugType::Field> DebugType::fields() const {
  // Most children are functions, and a long list has the same type again and again.
  static std::map<const void*, std::vector<Field>> known;
  const auto [entry, is_new] = known.try_emplace(entry_.addr);
  std::vector<Field>& fields = entry->second;
  if (!is_new) return fields;
  for_each_child(entry_, [&](Dwarf_Die& child) {
    if (dwarf_tag(&child) != DW_TAG_member && dwarf_tag(&child) != DW_TAG_inheritance) return;
    std::optional<Dwarf_Word> offset = number_attribute(child, DW_AT_data_member_location);
    if (tag() == DW_TAG_union_type) offset = 0;
    const char* name = dwarf_diename(&child);
    if (const std::optional<DebugType> type = of(child); type && offset)
      fields.push_back({name == nullptr ? "" : name, *offset, *type});
  });
  return fields;
}

std::optional<DebugType::Member> DebugType::element_at(std::size_t offset) const {
  const std::optional<DebugType> element = of(entry_);
  if (!element || element->bytes() == 0) return std::nullopt;
  std::optional<Member> member = element->member_at(offset % element->bytes());
  if (!member) return member;
  std::vector<std::size_t> lengths;
  for_each_child(entry_, [&](Dwarf_Die& range) {
    lengths.push_back(number_attribute(range, DW_AT_count)
                          .value_or(number_attribute(range, DW_AT_upper_bound).value_or(0) + 1));
  });
  std::size_t index = offset / element->bytes();
  for (std::size_t i = lengths.size(); i-- > 1 && lengths[i] > 0; index /= lengths[i])
    member->path.insert(0, fmt::format("[{}]", index % lengths[i]));
  member->path.insert(0, fmt::format("[{}]", index));
  return member;
}

std::optional<DebugType::Member> DebugType::member_at(std::size_t offset) const {
  if (tag() == DW_TAG_array_type) return element_at(offset);
  if (!is_class()) return Member{"", *this};
  for (const Field& field : fields()) {
    const bool is_open_ended = field.type.bytes() == 0 && field.type.tag() == DW_TAG_array_type;
    if (offset < field.offset || (offset - field.offset >= field.type.bytes() && !is_open_ended))
      continue;
    // An empty base has no member there, and the next field may.
    std::optional<Member> member = field.type.member_at(offset - field.offset);
    if (!member) continue;
    const bool is_raw_storage = is_reserved(field.name) && member->type.bytes() == 1 &&
                                field.name.find("elems") == std::string_view::npos;
    if (is_raw_storage || name() == "atomic") {
      member->path.clear();
    } else if (!field.name.empty() && !is_reserved(field.name)) {
      member->path.insert(0, fmt::format(".{}", field.name));
    }
    member->starts_elements |= field.name == "_M_start" || field.name == "__begin_";
    return member;
  }
  return std::nullopt;
}

bool DebugType::for_each_pointer(std::size_t offset,
                                 const std::function<bool(std::size_t)>& visit) const {
  if (pointee()) return visit(offset);
  if (is_class()) {
    return std::ranges::all_of(fields(), [&](const Field& field) {
      return field.type.for_each_pointer(offset + field.offset, visit);
    });
  }
  const std::optional<DebugType> element = tag() == DW_TAG_array_type ? of(entry_) : std::nullopt;
  if (!element || element->bytes() < sizeof(void*) ||
      element->for_each_pointer(0, [](std::size_t) { return false; }))
    return true;
  for (std::size_t at = 0; at < bytes_; at += element->bytes()) {
    if (!element->for_each_pointer(offset + at, visit)) return false;
  }
  return true;
}

}  // namespace jostle
