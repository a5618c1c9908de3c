#include "engines/fibers/watchers/race_detector.hpp"

#include <algorithm>
#include <utility>

namespace jostle {

void RaceDetector::reset(std::size_t threads) {
  words_.clear();
  entries_used_ = 1;
  unused_ = 0;
  intents_.assign(threads, {});
  has_intents_ = false;
  races_.clear();
}

void RaceDetector::forget(std::uintptr_t address, std::size_t bytes) {
  words_.for_each_in(address, bytes, [&](Lists& word) {
    for (Link* list : {&word.reads, &word.writes}) {
      while (*list != 0) {
        const Link link = *list;
        *list = std::exchange(entries_[link].next, unused_);
        unused_ = link;
      }
    }
  });
}

void RaceDetector::freed(std::uintptr_t address, std::size_t bytes, const Access& access,
                         const VectorClock& clock) {
  words_.for_each_in(address, bytes, [&](Lists& word) { touch_word(word, 0xff, access, clock); });
}

void RaceDetector::intends(std::uint32_t thread, const PlainAccess& access) {
  intents_[thread] = {access.number(), access.number() + access.bytes, access.writes()};
  has_intents_ = true;
}

[[gnu::noinline]] void RaceDetector::accessed_slowly(std::uintptr_t address, std::size_t bytes,
                                                     const Access& access,
                                                     const VectorClock& clock) {
  if (has_intents_) meet_intents(address, bytes, access);
  for (const std::uintptr_t last = address + bytes; address < last;) {
    const std::uintptr_t offset = address % word_bytes;
    const std::uintptr_t count = std::min(word_bytes - offset, last - address);
    touch_word(words_[address], mask_of(offset, count), access, clock);
    address += count;
  }
}

bool RaceDetector::was_written_after(std::uintptr_t address, EventNumber event) {
  const Lists* word = words_.find(address);
  for (Link link = word == nullptr ? 0 : word->writes; link != 0; link = entries_[link].next) {
    const Access& access = entries_[link].access;
    if (!access.atomic && access.event > event) return true;
  }
  return false;
}

void RaceDetector::meet_intents(std::uintptr_t address, std::size_t bytes, const Access& access) {
  if (const Intent own = std::exchange(intents_[access.thread], {}); own.rival)
    add({*own.rival, access, true});
  for (Intent& other : intents_) {
    if (address < other.end && other.begin < address + bytes && (other.writes || access.writes))
      other.rival = access;
  }
}

[[gnu::noinline]] void RaceDetector::add(const Race& race) {
  const auto is_same = [&](const Race& known) {
    return known.earlier.pc == race.earlier.pc && known.later.pc == race.later.pc;
  };
  const auto known = std::ranges::find_if(races_, is_same);
  if (known == races_.end()) return races_.push_back(race);
  known->simultaneous |= race.simultaneous;
}

}  // namespace jostle
