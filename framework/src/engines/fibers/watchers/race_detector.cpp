#include "engines/fibers/watchers/race_detector.hpp"

#include <algorithm>
#include <utility>

namespace jostle {

/// One access to many whole words. Those that had the same past get the same entries.
class RaceDetector::RangeAccess {
 public:
  RangeAccess(RaceDetector& detector, const Access& access, const VectorClock& clock)
      : detector_(detector), access_(access), clock_(clock) {}
  RangeAccess(const RangeAccess&) = delete;
  RangeAccess& operator=(const RangeAccess&) = delete;
  ~RangeAccess() { end_stretch(); }

  [[gnu::always_inline]] void touch(Lists& word) {
    // Far below what a count of references holds.
    constexpr unsigned most_words = 1 << 12;
    if (words_ > 0 && words_ < most_words && word == before_)
      return ++words_, void(changed_in(word) = after_);
    begin_stretch(word);
  }

 private:
  [[gnu::noinline]] void begin_stretch(Lists& word) {
    end_stretch();
    // With one more reference, none of its entries changes or goes.
    before_ = word;
    detector_.retain(changed_in(before_));
    detector_.touch_word(word, 0xff, access_, clock_);
    after_ = changed_in(word);
    words_ = 1;
  }
  Link& changed_in(Lists& word) const { return access_.writes ? word.writes : word.reads; }
  void end_stretch() {
    if (words_ == 0) return;
    const Link old = changed_in(before_);
    const unsigned more = after_ == old ? 0 : words_ - 1;
    words_ = 0;
    Entry& added = detector_.entries_[after_];
    added.references = (added.references + more) & most_references;
    if (old != 0)
      detector_.entries_[old].references =
          (detector_.entries_[old].references - more) & most_references;
    detector_.release(old);
  }

  static constexpr unsigned most_references = (1 << 24) - 1;

  RaceDetector& detector_;
  const Access& access_;
  const VectorClock& clock_;
  Lists before_;
  Link after_ = 0;
  unsigned words_ = 0;
};

inline void RaceDetector::release(Link link) {
  // NOLINTNEXTLINE(bugprone-narrowing-conversions): it is a bit field.
  while (link != 0 && --entries_[link].references == 0)
    link = std::exchange(entries_[link].next, std::exchange(unused_, link));
}

[[gnu::noinline]] RaceDetector::Link RaceDetector::without(Link first, unsigned mask,
                                                           const Access& access) {
  Link rest = 0;
  for (Link link = first; link != 0; link = entries_[link].next) {
    const Entry entry = entries_[link];
    const bool is_own =
        entry.access.thread == access.thread && entry.access.atomic == access.atomic;
    const unsigned kept = is_own ? entry.mask & ~mask : entry.mask;
    if (kept == 0) continue;
    rest = add_entry(rest);
    entries_[rest].access = entry.access;
    entries_[rest].mask = kept & 0xff;
  }
  release(first);
  return rest;
}

void RaceDetector::reset(std::size_t threads) {
  words_.clear();
  entries_used_ = 1;
  unused_ = latest_release_ = 0;
  intents_.assign(threads, {});
  has_intents_ = false;
  races_.clear();
}

void RaceDetector::forget(std::uintptr_t address, std::size_t bytes) {
  words_.for_each_in(address, bytes, [&](Lists& word) {
    release(std::exchange(word.reads, 0));
    release(std::exchange(word.writes, 0));
  });
}

void RaceDetector::freed(std::uintptr_t address, std::size_t bytes, const Access& access,
                         const VectorClock& clock) {
  RangeAccess range(*this, access, clock);
  words_.for_each_in(address, bytes, [&](Lists& word) { range.touch(word); });
}

void RaceDetector::intends(std::uint32_t thread, const PlainAccess& access) {
  intents_[thread] = {access.number(), access.number() + access.bytes, access.writes()};
  has_intents_ = true;
}

[[gnu::noinline]] void RaceDetector::accessed_slowly(std::uintptr_t address, std::size_t bytes,
                                                     const Access& access,
                                                     const VectorClock& clock) {
  if (has_intents_) meet_intents(address, bytes, access);
  RangeAccess range(*this, access, clock);
  for (const std::uintptr_t last = address + bytes; address < last;) {
    const std::uintptr_t offset = address % word_bytes;
    const std::uintptr_t count = std::min(word_bytes - offset, last - address);
    // Sharing does not pay for a few words.
    constexpr std::size_t few_bytes = 32;
    Lists& word = words_[address];
    count == word_bytes&& bytes > few_bytes
        ? range.touch(word)
        : touch_word(word, mask_of(offset, count), access, clock);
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
