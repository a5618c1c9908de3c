#include "engines/fibers/heap/heap.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <new>

#include "support/error.hpp"

namespace jostle {
namespace {

constexpr std::size_t heap_page = 4096;
/// Up to here, sizes go in steps of 16 bytes; beyond, in four steps to each power of two.
constexpr std::size_t largest_small = 1024;
constexpr std::size_t small_classes = largest_small / 16;

std::size_t class_of_size(std::size_t bytes) {
  if (bytes <= largest_small) return (std::max<std::size_t>(bytes, 1) - 1) / 16;
  const auto shift = static_cast<std::size_t>(std::bit_width(bytes - 1)) - 3;
  return small_classes + 4 * (shift - 8) + ((bytes - 1) >> shift) - 4;
}

std::size_t size_of_class(std::size_t size_class) {
  if (size_class < small_classes) return 16 * (size_class + 1);
  return (5 + (size_class - small_classes) % 4) << (8 + (size_class - small_classes) / 4);
}

/// For a few words. A call of memset, or the string instruction in its place, takes far longer.
template <class Unit>
void fill(void* first, std::size_t count, Unit word) {
  constexpr std::size_t few = 16;
  if (count > few) return void(std::fill_n(static_cast<Unit*>(first), count, word));
  // Volatile, or the compiler would put the call back.
  for (std::size_t i = 0; i < count; ++i) static_cast<volatile Unit*>(first)[i] = word;
}

std::size_t round_up(std::size_t bytes, std::size_t step) { return (bytes + step - 1) & -step; }

}  // namespace

constinit Heap Heap::instance_;

void Heap::map() {
  if (state_ != nullptr) return;
  // A fixed address, so that a subject which hashes its pointers does the same in a replay.
  void* const hint = reinterpret_cast<void*>(std::uintptr_t{3} << 44);
  void* memory = MAP_FAILED;
  // The data, a Block for each 32 bytes of it, and the uses. It is only reserved, but a limit on
  // the address space may allow less.
  constexpr std::size_t most_bytes = std::size_t{1} << 33;
  constexpr std::size_t least_bytes = std::size_t{1} << 24;
  std::size_t capacity = 2 * most_bytes;
  while (memory == MAP_FAILED) {
    if ((capacity /= 2) < least_bytes) reject("cannot map a heap for the fibers");
    memory = mmap(hint, 4 * capacity, PROT_READ | PROT_WRITE,
                  MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  }
  static_assert(sizeof(Block) <= 64 && sizeof(State) <= heap_page);
  auto* bytes = static_cast<char*>(memory);
  data_ = reinterpret_cast<std::uintptr_t>(bytes);
  capacity_ = capacity;
  state_ = new (bytes + capacity_) State();
  blocks_ = reinterpret_cast<Block*>(bytes + capacity_ + heap_page);
  uses_ = reinterpret_cast<Use*>(bytes + 4 * capacity_ - capacity_ / granule);
}

std::size_t Heap::size_of(const void* start) {
  const Block* block = block_starting_at(start);
  return block == nullptr ? 0 : usable_bytes(*block);
}

void* Heap::allocate_for_static(std::size_t bytes, std::size_t alignment) {
  map();
  return allocate(bytes, alignment, {}).data();
}

std::size_t Heap::usable_bytes(const Block& block) {
  return size_of_class(block.size_class % size_classes);
}

std::span<char> Heap::allocate(std::size_t bytes, std::size_t alignment, Event event) {
  if (bytes > capacity_ || alignment > capacity_) return {};
  std::size_t size_class = class_of_size(bytes);
  if (alignment > granule) {
    size_class = class_of_size(round_up(std::max(bytes, alignment), alignment));
    // Aligned as far as its size allows, the block suits any later request of its class.
    const std::size_t size = size_of_class(size_class);
    alignment = std::max(alignment, std::min(heap_page, size & -size));
    size_class += size_classes;
  }
  std::uint32_t& list = state_->free_lists[size_class];
  Block* block = list == 0 ? nullptr : &blocks_[list - 1];
  if (block != nullptr && reinterpret_cast<std::uintptr_t>(block->start) % alignment == 0) {
    list = block->next;
    mark(*block, Use::live);
  } else if (block = carve(size_class, alignment); block == nullptr) {
    return {};
  }
  block->bytes = bytes;
  block->allocation = event;
  block->is_free = false;
  ++state_->live_blocks;
  // What earlier rounds left here must not decide what a read of fresh memory does.
  const std::size_t usable = usable_bytes(*block);
  fill(block->start, std::min(usable, most_filled) / 8, fresh_word);
  return {block->start, usable};
}

Heap::Block* Heap::carve(std::size_t size_class, std::size_t alignment) {
  const std::size_t offset = round_up(state_->top + granule, alignment);
  const std::size_t size = size_of_class(size_class % size_classes);
  if (offset + size + granule > capacity_) return nullptr;
  const auto index = static_cast<std::uint32_t>(state_->blocks++);
  Block& block = blocks_[index];
  block.start = reinterpret_cast<char*>(data_ + offset);
  block.size_class = static_cast<std::uint16_t>(size_class);
  state_->top = offset + size;
  uses_[offset / granule - 1] = Use::gap;
  std::memcpy(block.start - sizeof index, &index, sizeof index);
  return &block;
}

void Heap::release(Block& block, Event event, Reuse reuse) {
  const bool quarantine = reuse == Reuse::after_quarantine;
  // A long round must not run out of memory for it.
  constexpr std::size_t most_quarantined = std::size_t{64} << 20;
  // What the watchers keep for even the smallest.
  constexpr std::size_t cost_of_a_block = 1024;
  // As malloc would, it overwrites the start.
  constexpr std::array<std::uint64_t, 2> pattern{0xdeadf4eedeadf4ee, 0xf4eedeadf4eedead};
  std::memcpy(block.start, pattern.data(), sizeof pattern);
  block.release = event;
  block.is_free = true;
  mark(block, Use::freed);
  if (&block < blocks_ + state_->kept_blocks) return;
  --state_->live_blocks;
  push(quarantine ? state_->quarantine : state_->free_lists[block.size_class], block);
  if (quarantine && (state_->quarantined_bytes += block.bytes + cost_of_a_block) > most_quarantined)
    empty_quarantine();
}

[[gnu::flatten]] void Heap::end_round() {
  if (state_->live_blocks > 0) return empty_quarantine();
  for (const Block& block : blocks().subspan(state_->kept_blocks)) {
    unmark(block);
    state_->free_lists[block.size_class] = 0;
  }
  state_->top = state_->kept_top;
  state_->blocks = state_->kept_blocks;
  state_->quarantined_bytes = state_->quarantine = 0;
}

void Heap::keep_blocks_so_far() {
  *state_ = {.top = state_->top,
             .blocks = state_->blocks,
             .kept_blocks = state_->blocks,
             .kept_top = state_->top};
}

std::array<std::span<char>, 4> Heap::memory() {
  return {std::span(reinterpret_cast<char*>(state_), sizeof(State)),
          std::span(reinterpret_cast<char*>(blocks_), state_->blocks * sizeof(Block)),
          std::span(reinterpret_cast<char*>(uses_), state_->top / granule),
          std::span(reinterpret_cast<char*>(data_), state_->top)};
}

void Heap::forget_beyond(std::size_t top) {
  for (std::size_t i = state_->blocks; i-- > 0;) {
    if (reinterpret_cast<std::uintptr_t>(blocks_[i].start) + usable_bytes(blocks_[i]) <=
        data_ + top)
      break;
    unmark(blocks_[i]);
  }
}

void Heap::unmark(const Block& block) {
  mark(block, Use::live);
  uses_[(reinterpret_cast<std::uintptr_t>(block.start) - data_) / granule - 1] = Use::live;
}

void Heap::empty_quarantine() {
  while (state_->quarantine != 0) {
    Block& block = blocks_[state_->quarantine - 1];
    state_->quarantine = block.next;
    push(state_->free_lists[block.size_class], block);
  }
  state_->quarantined_bytes = 0;
}

void Heap::push(std::uint32_t& list, Block& block) {
  block.next = std::exchange(list, static_cast<std::uint32_t>(&block - blocks_) + 1);
}

void Heap::mark(const Block& block, Use use) {
  // Most of a huge block is never touched, and marking it would cost more than the round.
  constexpr std::size_t most_marked = std::size_t{1} << 20;
  fill(&uses_[(reinterpret_cast<std::uintptr_t>(block.start) - data_) / granule],
       std::min(usable_bytes(block), most_marked) / granule, static_cast<std::uint8_t>(use));
}

Heap::Use Heap::use_of_range(std::size_t offset, std::size_t bytes) const {
  const Use* first = &uses_[offset / granule];
  const Use* last = &uses_[(offset + std::min(bytes, state_->top - offset) - 1) / granule] + 1;
  const Use* other = std::find_if(first, last, [](Use use) { return use != Use::live; });
  return other == last ? Use::live : *other;
}

Heap::Block* Heap::block_starting_at(const void* start) {
  const auto address = reinterpret_cast<std::uintptr_t>(start);
  std::uint32_t index = 0;
  if (!contains(address) || !contains(address - sizeof index)) return nullptr;
  // The index in the gap before it is only a hint, since the subject may have overwritten it.
  std::memcpy(&index, static_cast<const char*>(start) - sizeof index, sizeof index);
  Block* block = index < state_->blocks && blocks_[index].start == start ? &blocks_[index]
                                                                         : block_before(address);
  return block != nullptr && block->start == start ? block : nullptr;
}

Heap::Block* Heap::block_before(std::uintptr_t address) {
  const std::span<Block> all = blocks();
  const auto next =
      std::ranges::upper_bound(all, reinterpret_cast<char*>(address), {}, &Block::start);
  return next == all.begin() ? nullptr : &*std::prev(next);
}

}  // namespace jostle
