#pragma once

#include <array>
#include <cstdint>
#include <unordered_map>
#include <utility>

#include "engines/common/this_thread.hpp"

namespace jostle {

/// What has been worked out about places in the code. As a static it needs no guard and no
/// destructor, which on a fiber would be taken for the subject's.
template <class Value>
class CodeCache {
 public:
  template <class Make>
  const Value& at(std::uintptr_t address, const Make& make) {
    auto& [known, value] = recent_[address * 0x9e3779b97f4a7c15 >> 53];
    if (known != address || value == nullptr) [[unlikely]]
      value = &look_up(address, make), known = address;
    return *value;
  }

 private:
  template <class Make>
  [[gnu::noinline]] const Value& look_up(std::uintptr_t address, const Make& make) {
    const OutsideSubject outside;
    if (all_ == nullptr) all_ = new std::unordered_map<std::uintptr_t, Value>;
    const auto entry = all_->find(address);
    return entry != all_->end() ? entry->second
                                : all_->emplace(address, make(address)).first->second;
  }

  std::array<std::pair<std::uintptr_t, const Value*>, 1 << 11> recent_{};
  std::unordered_map<std::uintptr_t, Value>* all_ = nullptr;
};

}  // namespace jostle
