#include "fibers/race_detector.hpp"

#include <algorithm>

#include "support/signals.hpp"

// The linker's name for the end of the executable's data.
extern "C" char end;

namespace jostle {
namespace {

constexpr std::uintptr_t word_bytes = 8;

}  // namespace

void RaceDetector::reset() {
  blocks_.clear();
  words_.clear();
  races_.clear();
}

bool RaceDetector::watches(std::uintptr_t address) const {
  if (address >= reinterpret_cast<std::uintptr_t>(&etext) &&
      address < reinterpret_cast<std::uintptr_t>(&::end))
    return true;
  const auto next = blocks_.upper_bound(address);
  return next != blocks_.begin() && address < std::prev(next)->second;
}

void RaceDetector::allocated(std::uintptr_t address, std::size_t bytes) {
  // The allocator orders the block's new life after its old one.
  words_.erase(words_.lower_bound(address), words_.lower_bound(address + bytes));
  blocks_.erase(blocks_.lower_bound(address), blocks_.lower_bound(address + bytes));
  blocks_[address] = address + bytes;
}

void RaceDetector::freed(std::uintptr_t address, Access access, const VectorClock& clock) {
  const auto block = blocks_.find(address);
  if (block == blocks_.end()) return;
  access.bytes = 0xff;
  for (auto word = words_.lower_bound(address); word != words_.end() && word->first < block->second;
       ++word) {
    touch_word(word->second, access, clock);
  }
  // A large block goes back to malloc, which may give it to code beyond the hooks.
  constexpr std::uintptr_t surely_cached = 1024;
  if (block->second - address > surely_cached) blocks_.erase(block);
}

void RaceDetector::accessed(std::uintptr_t address, std::size_t bytes, Access access,
                            const VectorClock& clock) {
  if (!watches(address)) return;
  for (const std::uintptr_t last = address + bytes; address < last;) {
    const std::uintptr_t offset = address % word_bytes;
    const std::uintptr_t count = std::min(word_bytes - offset, last - address);
    access.bytes = static_cast<std::uint8_t>(((1U << count) - 1) << offset);
    touch_word(words_[address - offset], access, clock);
    address += count;
  }
}

void RaceDetector::touch_word(std::vector<Access>& earlier, const Access& access,
                              const VectorClock& clock) {
  for (const Access& other : earlier) {
    const bool conflicts = (other.bytes & access.bytes) != 0 && (other.writes || access.writes) &&
                           !(other.atomic && access.atomic);
    if (!conflicts || other.thread == access.thread || other.event <= clock[other.thread]) continue;
    const auto is_known = [&](const Race& race) {
      return race.earlier.pc == other.pc && race.later.pc == access.pc;
    };
    if (std::ranges::none_of(races_, is_known)) races_.push_back({other, access});
  }
  // Whatever races with a thread's earlier access of this sort also races with this one.
  std::erase_if(earlier, [&](const Access& other) {
    return other.thread == access.thread && other.writes == access.writes &&
           other.atomic == access.atomic && (other.bytes & ~access.bytes) == 0;
  });
  earlier.push_back(access);
}

}  // namespace jostle
