#include "engines/fibers/trace/memory_names.hpp"

#include <fmt/format.h>

#include "support/text.hpp"

namespace jostle {
namespace {

/// Enough to reach the end of the longest warm start.
constexpr std::size_t most_regions = 200'000;
constexpr std::uintptr_t without_high_tag = (std::uintptr_t{1} << 48) - 1;

/// The classes that a variable is, points to, or has as template arguments, as a tagged pointer
/// has.
std::vector<DebugType> classes_of(const Variable& variable) {
  const DebugType type = variable.type.pointee().value_or(variable.type);
  std::vector<DebugType> classes = type.template_arguments();
  if (variable.type.pointee()) classes.insert(classes.begin(), type);
  for (DebugType& each : classes) each = each.pointee().value_or(each);
  std::erase_if(classes, [](const DebugType& each) {
    return !each.is_class() || each.is_opaque() || each.name().empty();
  });
  return classes;
}

}  // namespace

MemoryNames::MemoryNames(const Runtime& runtime)
    : steps_(runtime.tracer().steps()), image_(runtime.heap().image()) {
  const RoundObjects::Saved& objects = runtime.traced_objects();
  for (std::size_t i = 0; i < objects.size(); ++i) {
    object_type_ = type_destroyed_by(objects[i].second);
    if (object_type_) {
      add(reinterpret_cast<std::uintptr_t>(objects[i].first),
          {object_type_->bytes(), *object_type_,
           objects.size() == 1 ? "" : fmt::format("object#{}", i + 1)});
    }
  }
  add_variables();
  follow_all();
  constexpr std::size_t most_guesses = 2000;
  std::size_t guesses = 0;
  for (const Step& step : steps_) {
    if (step.size != 0 && region_at(step.address) == regions_.end() && ++guesses <= most_guesses)
      guess_type(step);
  }
  follow_all();
}

MemoryNames::Regions::const_iterator MemoryNames::region_at(std::uintptr_t address) const {
  const auto next = regions_.upper_bound(address);
  const bool is_inside =
      next != regions_.begin() && address - std::prev(next)->first < std::prev(next)->second.bytes;
  return is_inside ? std::prev(next) : regions_.end();
}

std::optional<DebugType::Member> MemoryNames::member_at(std::uintptr_t address) const {
  const auto region = region_at(address);
  if (region == regions_.end()) return std::nullopt;
  const DebugType& type = region->second.type;
  return type.member_at((address - region->first) % type.bytes());
}

bool MemoryNames::holds_pointer(std::uintptr_t address) const {
  const std::optional<DebugType::Member> member = member_at(address);
  return member && member->type.pointee();
}

void MemoryNames::add(std::uintptr_t start, Region region) {
  const auto next = regions_.lower_bound(start);
  if (region.type.bytes() == 0 || region_at(start) != regions_.end() ||
      (next != regions_.end() && next->first - start < region.bytes))
    return;
  regions_.emplace(start, std::move(region));
  to_scan_.push_back(start);
}

const std::vector<Variable>& MemoryNames::variables_of(const CallStack& stack, std::size_t frame) {
  // A deep recursion has a new frame at each step.
  constexpr std::size_t most_frames = 3000;
  const auto [entry, is_new] =
      frames_.try_emplace({stack.returns.at(frame), stack.stack_pointers.at(frame)});
  if (is_new && frames_.size() <= most_frames &&
      is_subject_code(reinterpret_cast<const void*>(stack.returns.at(frame))))
    entry->second = variables_of_frame(stack, frame);
  return entry->second;
}

void MemoryNames::add_variables() {
  std::set<std::uintptr_t> shared;
  for (const Step& step : steps_) {
    for (std::size_t frame = 0; frame < step.stack.returns.size(); ++frame)
      variables_of(step.stack, frame);
    if (step.address != 0) shared.insert(step.address);
  }
  std::map<std::uintptr_t, const Variable*> locals;
  std::set<std::uintptr_t> reused;
  for (const auto& [frame, variables] : frames_) {
    for (const Variable& variable : variables) {
      const auto first = shared.lower_bound(variable.address);
      if (first == shared.end() || !variable.holds(*first)) continue;
      if (locals.try_emplace(variable.address, &variable).first->second->name != variable.name)
        reused.insert(variable.address);
    }
  }
  // A slot that has had two variables gets the name of neither.
  for (const auto& [address, local] : locals) {
    if (!reused.contains(address)) add(address, {local->type.bytes(), local->type, local->name});
  }
  for (const std::uintptr_t address : shared) {
    if (const std::optional<Variable> variable =
            is_subject_static(address) ? static_variable_at(address) : std::nullopt)
      add(variable->address, {variable->type.bytes(), variable->type, variable->name});
  }
}

void MemoryNames::follow(std::uintptr_t pointer, std::uintptr_t value) {
  value &= without_high_tag;
  const std::optional<MemoryImage::Block> block = image_.block_at(value);
  if (!block || region_at(value) != regions_.end()) return;
  const std::optional<DebugType::Member> member = member_at(pointer);
  const std::optional<DebugType> type = member ? member->type.pointee() : std::nullopt;
  // Bytes are mostly room for something else.
  if (!type || type->bytes() < 2) return;
  // A mark in the low bits.
  if (value - block->start < 8 && type->is_class()) value = block->start;
  const std::size_t count = (block->start + block->bytes - value) / type->bytes();
  if (member->starts_elements || (count > 1 && !type->may_be_base()) || !type->is_class()) {
    add(value, {count * type->bytes(), *type, std::nullopt, pointer});
  } else if (count > 0) {
    add(value, {type->bytes(), *type});
  }
}

void MemoryNames::follow_all() {
  do {
    for (; !to_scan_.empty(); to_scan_.pop_front()) {
      const std::uintptr_t start = to_scan_.front();
      const Region& region = regions_.at(start);
      if (region.type.for_each_pointer(0, [](std::size_t) { return false; })) continue;
      for (std::size_t at = 0; at < region.bytes && regions_.size() < most_regions;
           at += region.type.bytes()) {
        region.type.for_each_pointer(start + at, [&](std::uintptr_t pointer) {
          follow(pointer, image_.first_word_at(pointer));
          return true;
        });
      }
    }
    for (const Step& step : steps_) {
      if (step.size != sizeof(void*)) continue;
      follow(step.address, step.value);
      follow(step.address, step.other);
    }
  } while (!to_scan_.empty());
}

/// For a block that only integers or untyped pointers lead to. The code must know of exactly one
/// class of its size that has a scalar of the right size there.
void MemoryNames::guess_type(const Step& step) {
  constexpr std::size_t nearest_frames = 3;
  const std::optional<MemoryImage::Block> block = image_.block_at(step.address);
  std::optional<DebugType> guess;
  for (std::size_t frame = 0; block && !guess && frame < nearest_frames; ++frame) {
    for (const Variable& variable : variables_of(step.stack, frame)) {
      for (const DebugType& type : classes_of(variable)) {
        if (type.bytes() != block->bytes || (object_type_ && type.name() == object_type_->name()))
          continue;
        const std::optional<DebugType::Member> member = type.member_at(step.address - block->start);
        if (!member || member->type.bytes() != step.size) continue;
        if (guess && guess->name() != type.name()) return;
        guess = type;
      }
    }
  }
  if (guess) add(block->start, {block->bytes, *guess});
}

std::string MemoryNames::name_of(std::uintptr_t start) {
  Region& region = regions_.at(start);
  if (region.name) return *region.name;
  std::string name = region.held_at != 0 ? location(region.held_at) : lowercase(region.type.name());
  name.erase(0, region.held_at != 0 ? 0 : name.find_first_not_of('_'));
  if (name.empty()) name = "block";
  const std::size_t number = ++name_counts_[name];
  // A second array comes of growing.
  region.name = region.held_at != 0 && number == 1 ? name : fmt::format("{}#{}", name, number);
  return *region.name;
}

/// Empty if nothing is known.
std::string MemoryNames::path_to(std::uintptr_t address, AtStart at_start) {
  const auto region = region_at(address);
  const std::optional<DebugType::Member> member = member_at(address);
  if (!member) return "";
  std::string path = name_of(region->first);
  const std::size_t offset = address - region->first;
  const std::size_t element_bytes = region->second.type.bytes();
  if (region->second.held_at != 0) path += fmt::format("[{}]", offset / element_bytes);
  if (at_start == AtStart::member || offset % element_bytes != 0) path += member->path;
  if (path.starts_with('.')) path.erase(0, 1);
  return path.empty() ? lowercase(region->second.type.name()) : path;
}

std::string MemoryNames::location(std::uintptr_t address) {
  const std::string path = path_to(address, AtStart::member);
  return !path.empty() ? path
                       : fmt::format("@{}", unnamed_locations_
                                                .try_emplace(address, unnamed_locations_.size() + 1)
                                                .first->second);
}

std::string MemoryNames::target(std::uintptr_t address) {
  const std::string path = path_to(address, AtStart::whole);
  if (path.empty())
    return fmt::format(
        "p{}", unnamed_targets_.try_emplace(address, unnamed_targets_.size() + 1).first->second);
  const auto region = region_at(address);
  const bool is_block = region->first == address && region->second.held_at == 0 &&
                        path.find('#') != std::string::npos;
  return is_block ? path : "&" + path;
}

}  // namespace jostle
