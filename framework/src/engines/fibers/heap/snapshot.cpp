#include "engines/fibers/heap/snapshot.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <utility>

#include "engines/common/subject_code.hpp"

namespace jostle {
namespace {

const std::size_t page_size = static_cast<std::size_t>(getpagesize());

std::span<char> whole_pages_of(std::span<char> memory) {
  const std::size_t before = -reinterpret_cast<std::uintptr_t>(memory.data()) % page_size;
  // For a few pages the faults would cost more than the copies.
  if (memory.size() < before + 4 * page_size) return {};
  return memory.subspan(before, (memory.size() - before) / page_size * page_size);
}

}  // namespace

Snapshot::Snapshot(std::span<const std::span<char>> more)
    : heap_top_(Heap::instance().bytes_in_use()) {
  const auto keep = [&](std::span<char> memory) {
    if (!memory.empty()) stretches_.push_back({memory, {memory.begin(), memory.end()}});
  };
  std::ranges::for_each(Heap::instance().memory(), keep);
  std::ranges::for_each(subject_statics(), keep);
  std::ranges::for_each(more, keep);
}

bool Snapshot::is_affordable() {
  // Each search holds two copies.
  constexpr std::size_t most_bytes = std::size_t{96} << 20;
  return Heap::instance().bytes_in_use() + subject_statics()[0].size() +
             subject_statics()[1].size() <=
         most_bytes;
}

void Snapshot::restore() {
  Heap::instance().forget_beyond(heap_top_);
  for (const Stretch& stretch : stretches_) {
    const auto before =
        stretch.pages.empty()
            ? stretch.memory.size()
            : static_cast<std::size_t>(stretch.pages.data() - stretch.memory.data());
    const std::size_t after = before + stretch.pages.size();
    std::memcpy(stretch.memory.data(), stretch.copy.data(), before);
    if (after < stretch.memory.size())
      std::memcpy(&stretch.memory[after], &stretch.copy[after], stretch.memory.size() - after);
  }
  for (const Page page : written_) std::memcpy(page.memory, page.copy, page_size);
  // After a round that wrote all over, the pages of the usual ones are found afresh.
  // That costs a fault for each, so it waits for as many copies as a fault takes.
  constexpr std::size_t usual_pages = 24;
  constexpr std::size_t copies_a_fault = 16;
  if (written_.size() > usual_pages && ++restores_ % copies_a_fault == 0) unprotect();
}

void Snapshot::protect() {
  if (kernel_writes_ || std::exchange(protecting_, this) == this) return;
  std::size_t pages = 0;
  for (const Stretch& stretch : stretches_) pages += stretch.memory.size() / page_size;
  // The handler must not allocate.
  written_.reserve(pages);
  for (Stretch& stretch : stretches_) {
    const std::span<char> whole = whole_pages_of(stretch.memory);
    if (!whole.empty() && mprotect(whole.data(), whole.size(), PROT_READ) == 0)
      stretch.pages = whole;
  }
}

void Snapshot::unprotect() {
  if (protecting_ != this) return;
  protecting_ = nullptr;
  for (Stretch& stretch : stretches_) {
    const std::span<char> pages = std::exchange(stretch.pages, {});
    if (!pages.empty()) mprotect(pages.data(), pages.size(), PROT_READ | PROT_WRITE);
  }
  written_.clear();
}

bool Snapshot::absorbs_fault(const void* address) {
  char* page = reinterpret_cast<char*>(reinterpret_cast<std::uintptr_t>(address) & -page_size);
  for (const Stretch& stretch : stretches_) {
    if (page < stretch.pages.data() || page >= stretch.pages.data() + stretch.pages.size())
      continue;
    // Jumping to data faults too, again and again.
    if (!written_.empty() && written_.back().memory == page) return false;
    written_.push_back({page, stretch.copy.data() + (page - stretch.memory.data())});
    return mprotect(page, page_size, PROT_READ | PROT_WRITE) == 0;
  }
  return false;
}

}  // namespace jostle
