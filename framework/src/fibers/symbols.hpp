#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "report/result.hpp"

struct Dwfl;

namespace jostle {

/// Source lines of this process's code, from its debug information.
class Symbols {
 public:
  /// The innermost place that is the subject's own, rather than the standard library's or Jostle's.
  /// If there is none, the place is blank.
  Place place_of(std::span<const std::uintptr_t> return_addresses);
  /// The same for one address, but any place is better than none.
  Place nearest_place(std::uintptr_t return_address);
  /// Trimmed; empty if the file cannot be read.
  std::string source_at(const Place& place);

 private:
  /// With the functions that it was inlined into, the innermost first.
  const std::vector<Place>& places_at(std::uintptr_t return_address);

  std::shared_ptr<Dwfl> process_;
  std::map<std::uintptr_t, std::vector<Place>> places_;
  std::map<std::string, std::vector<std::string>> files_;
};

}  // namespace jostle
