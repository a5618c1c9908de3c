#pragma once

#include <string>
#include <unordered_map>

#include "engines/common/symbols.hpp"
#include "engines/fibers/functions/function_list.hpp"

namespace jostle {

/// Tells what the functions are that the instrumented copy calls.
class ForeignCode {
 public:
  struct Function : ListedFunction {
    std::string symbol;
    bool has_late_uses = false;
  };

  /// `unsynchronized` are the starts of names.
  explicit ForeignCode(const std::vector<std::string>& unsynchronized)
      : unsynchronized_(unsynchronized) {}

  /// Null until it has been looked up.
  const Function* find(const void* function) {
    auto& [address, found] =
        recent_[reinterpret_cast<std::uintptr_t>(function) / 16 % recent_.size()];
    if (address == function) return found;
    const auto known = known_.find(function);
    return known == known_.end() ? nullptr : (address = function, found = &known->second);
  }
  /// `symbol` is null for a call through a pointer.
  const Function& look_up(const void* function, const char* symbol);
  /// Of a function that has been looked up.
  std::string name_of(const void* function) const;

 private:
  std::string symbol_at(const void* function);

  const FunctionList& list_ = FunctionList::built_in();
  const std::vector<std::string>& unsynchronized_;
  Symbols symbols_;
  std::unordered_map<const void*, Function> known_;
  /// Some are called as often as a hook is.
  std::array<std::pair<const void*, const Function*>, 256> recent_{};
};

}  // namespace jostle
