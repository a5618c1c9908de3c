#pragma once

#include <cstdint>
#include <set>
#include <span>
#include <vector>

#include "result/reach.hpp"

namespace jostle {

/// Gathers what the searches saw of the subject's sites, and sets it beside those that its methods
/// could have reached, which it reads from the machine code.
class SiteMap {
 public:
  /// `seen` is what a SiteLog has.
  void add(std::span<const std::uint8_t> seen);
  /// An address in a function that a method starts with.
  void add_entry(std::uintptr_t address) { entries_.insert(address); }
  /// Empty if the executable has no symbols or no lines.
  std::vector<Site> lines() const;

 private:
  std::vector<std::uint8_t> seen_;
  std::set<std::uintptr_t> entries_;
};

}  // namespace jostle
