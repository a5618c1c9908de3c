#include "engines/fibers/memory/race_detector.hpp"

#include <algorithm>
#include <utility>

namespace jostle {

void RaceDetector::reset(std::size_t threads) {
  words_.clear();
  entries_.resize(1);
  intents_.assign(threads, {});
  has_intents_ = false;
  races_.clear();
}

void RaceDetector::forget(std::uintptr_t address, std::size_t bytes) {
  words_.for_each_in(address, bytes, [](Link& first) { first = 0; });
}

void RaceDetector::freed(std::uintptr_t address, std::size_t bytes, Access access,
                         const VectorClock& clock) {
  access.bytes = 0xff;
  words_.for_each_in(address, bytes, [&](Link& first) { touch_word(first, access, clock); });
}

void RaceDetector::intends(std::uint32_t thread, std::uintptr_t address, std::size_t bytes,
                           bool writes) {
  intents_[thread] = {address, address + bytes, writes};
  has_intents_ = true;
}

void RaceDetector::accessed(std::uintptr_t address, std::size_t bytes, Access access,
                            const VectorClock& clock) {
  constexpr std::uintptr_t word_bytes = AddressTable<Link>::word_bytes;
  if (has_intents_) meet_intents(address, bytes, access);
  for (const std::uintptr_t last = address + bytes; address < last;) {
    const std::uintptr_t offset = address % word_bytes;
    const std::uintptr_t count = std::min(word_bytes - offset, last - address);
    access.bytes = static_cast<std::uint8_t>(((1U << count) - 1) << offset);
    touch_word(words_[address], access, clock);
    address += count;
  }
}

bool RaceDetector::was_written_after(std::uintptr_t address, EventNumber event) {
  const Link* first = words_.find(address);
  for (Link link = first == nullptr ? 0 : *first; link != 0; link = entries_[link].next) {
    const Access& access = entries_[link].access;
    if (access.writes && !access.atomic && access.event > event) return true;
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

void RaceDetector::touch_word(Link& first, const Access& access, const VectorClock& clock) {
  Link replaced = 0;
  for (Link link = first; link != 0; link = entries_[link].next) {
    const Access& other = entries_[link].access;
    if (other.thread == access.thread) {
      // Whatever races with a thread's earlier access of this sort also races with this one.
      if (other.writes == access.writes && other.atomic == access.atomic &&
          (other.bytes & ~access.bytes) == 0)
        replaced = link;
    } else if ((other.bytes & access.bytes) != 0 && (other.writes || access.writes) &&
               !(other.atomic && access.atomic) && other.event > clock[other.thread]) {
      add({other, access});
    }
  }
  if (replaced != 0) return void(entries_[replaced].access = access);
  entries_.push_back({access, first});
  first = static_cast<Link>(entries_.size() - 1);
}

void RaceDetector::add(const Race& race) {
  const auto is_same = [&](const Race& known) {
    return known.earlier.pc == race.earlier.pc && known.later.pc == race.later.pc;
  };
  const auto known = std::ranges::find_if(races_, is_same);
  if (known == races_.end()) return races_.push_back(race);
  known->simultaneous |= race.simultaneous;
}

}  // namespace jostle
