#include "engines/fibers/site_map.hpp"

#include <algorithm>
#include <cstring>
#include <map>

#include "engines/common/symbols.hpp"
#include "engines/fibers/watchers/site_log.hpp"

namespace jostle {
namespace {

/// Unlocking is left out: each lock has several, most of them on the paths of exceptions.
bool is_synchronizing(std::string_view function) {
  if (function.starts_with("jostle_import.")) function.remove_prefix(function.find('.') + 1);
  const auto starts_with_any = [&](std::initializer_list<std::string_view> starts) {
    return std::ranges::any_of(starts, [&](auto start) { return function.starts_with(start); });
  };
  if (starts_with_any({"__tsan_atomic", "jostle_atomic_"}))
    return !function.ends_with("signal_fence");
  return starts_with_any({"pthread_mutex_", "pthread_rwlock_", "pthread_spin_", "pthread_cond_",
                          "mtx_", "cnd_", "sem_"}) &&
         !function.ends_with("unlock") &&
         (function.ends_with("lock") || function.ends_with("wait") || function.ends_with("post") ||
          function.ends_with("signal") || function.ends_with("broadcast"));
}

/// Gives `visit` each address that the code may call, jump to or take, with the address after that
/// instruction and whether it is a call. Some are no instructions, but those lead to no function.
template <class Visit>
void for_each_reference(const Symbols::Function& function, const Visit& visit) {
  const auto* code = reinterpret_cast<const std::uint8_t*>(function.address);
  for (std::size_t at = 0; at + 4 <= function.bytes; ++at) {
    std::int32_t word = 0;
    std::memcpy(&word, code + at, sizeof word);
    const std::uintptr_t next = function.address + at + 4;
#if defined(__x86_64__)
    const bool is_call = at >= 1 && code[at - 1] == 0xe8;
    const bool is_other = (at >= 1 && code[at - 1] == 0xe9) ||
                          (at >= 2 && code[at - 2] == 0x0f && code[at - 1] >> 4 == 8) ||
                          (at >= 2 && code[at - 2] == 0x8d && (code[at - 1] & 0xc7) == 5);
    if (is_call || is_other) visit(next + static_cast<std::uintptr_t>(word), next, is_call);
#else
    if (at % 4 == 0 && (word >> 26 & 0x1f) == 5)
      visit(next - 4 + static_cast<std::uintptr_t>(word << 6 >> 4), next, word < 0);
#endif
  }
}

}  // namespace

void SiteMap::add(std::span<const std::uint8_t> seen) {
  seen_.resize(std::max(seen_.size(), seen.size()));
  for (std::size_t i = 0; i < seen.size(); ++i) seen_[i] |= seen[i];
}

std::vector<Site> SiteMap::lines() const {
  Symbols symbols;
  const std::map<std::uintptr_t, Symbols::Function> functions = symbols.functions();
  const auto text = reinterpret_cast<std::uintptr_t>(__start_jostle_text);
  std::set<std::uintptr_t> reached;
  std::vector<const Symbols::Function*> to_read;
  const auto reach = [&](std::uintptr_t address) {
    const auto next = functions.upper_bound(address);
    if (next != functions.begin() && is_subject_code(reinterpret_cast<void*>(address)) &&
        reached.insert(std::prev(next)->first).second)
      to_read.push_back(&std::prev(next)->second);
  };
  std::ranges::for_each(entries_, reach);
  // A virtual function is found only by having run.
  for (std::size_t i = 0; i < seen_.size(); ++i) {
    if ((seen_[i] & SiteLog::contended) != 0) reach(text + i - 1);
  }
  std::vector<Site> sites;
  // These count only if the subject is the standard library's.
  std::vector<Site> standard_sites;
  while (!to_read.empty()) {
    const Symbols::Function& function = *to_read.back();
    to_read.pop_back();
    for_each_reference(function, [&](std::uintptr_t target, std::uintptr_t next, bool is_call) {
      const auto callee = functions.find(target);
      if (callee == functions.end()) return;
      if (!is_synchronizing(callee->second.symbol)) return reach(target);
      const Place place = is_call ? symbols.shown_place({&next, 1}) : Place();
      const std::uint8_t seen = next - text < seen_.size() ? seen_[next - text] : 0;
      if (place.line == 0) return;
      (is_subjects_own(place) ? sites : standard_sites)
          .push_back({place, symbols.source_at(place), (seen & SiteLog::executed) != 0,
                      (seen & SiteLog::contended) != 0});
    });
  }
  return sites.empty() ? standard_sites : sites;
}

}  // namespace jostle
