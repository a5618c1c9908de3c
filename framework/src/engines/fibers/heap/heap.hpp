#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>

namespace jostle {

/// The heap of a subject on fibers. It knows which bytes are freed and who freed them, and it hands
/// out the same addresses in every round that starts from the same state. Statics may point into
/// it, so a process has one, for good.
class Heap {
 public:
  /// Who allocated or freed a block.
  struct Event {
    std::uintptr_t pc = 0;
    std::uint32_t thread = 0;
    std::uint32_t round = 0;
  };
  struct Block {
    char* start;
    /// As asked for.
    std::size_t bytes;
    Event allocation;
    Event release;
    /// In a list of free blocks: the index of the next, plus one.
    std::uint32_t next;
    /// For its watcher.
    std::uint32_t release_moment;
    std::uint16_t size_class;
    bool is_free;
  };
  /// What a granule of the heap is part of.
  enum class Use : std::uint8_t { live, freed, gap };

  /// A quick test, which may also fail for a range that is live. Each access takes it, so it is
  /// a value that its user can keep close.
  struct LiveTest {
    std::uintptr_t data;
    std::size_t capacity;
    const Use* uses;

    bool passes(std::uintptr_t address, std::size_t bytes) const {
      const std::size_t offset = address - data;
      // Most hooks have a constant size, for which one test of the alignment does.
      const bool is_word = bytes <= granule && (bytes & (bytes - 1)) == 0;
      if (offset >= capacity) [[unlikely]]
        return false;
      if (is_word ? (offset & (bytes - 1)) != 0 : offset % granule + bytes > granule) [[unlikely]]
        return false;
      return uses[offset / granule] == Use::live;
    }
  };

  /// What becomes of a freed block. One in quarantine is not used again in this round, so that a
  /// late access to it shows. Others are the first to be, whichever thread asks, so that an address
  /// soon comes back.
  enum class Reuse : bool { at_once, after_quarantine };

  /// What the start of a new block holds.
  static constexpr std::uint64_t fresh_word = 0xcdcdcdcdcdcdcdcd;
  static constexpr std::size_t most_filled = 4096;

  /// It has no memory until `map` or `allocate_for_static` is called.
  static Heap& instance() { return instance_; }
  void map();
  /// Any code may free such a block, which off the fibers does nothing.
  bool is_own(const void* block) const {
    return reinterpret_cast<std::uintptr_t>(block) - data_ < capacity_;
  }
  /// 0 unless a block starts there.
  std::size_t size_of(const void* start);

  /// What the initializers of the subject's statics allocate is here too, so that a snapshot has
  /// all of it. That ends when a run begins.
  bool serves_statics() const { return !has_run_begun_; }
  void* allocate_for_static(std::size_t bytes, std::size_t alignment);
  void stop_serving_statics() { has_run_begun_ = true; }

  /// Gives a number that no other round of the process has.
  std::uint32_t begin_round() { return ++rounds_; }

  /// All that may be used of it; null if there is no memory. `alignment` is a power of two.
  std::span<char> allocate(std::size_t bytes, std::size_t alignment, Event event);
  void release(Block& block, Event event, Reuse reuse);
  /// If all blocks are free, the next round gets the same addresses again.
  void end_round();
  /// The blocks so far belong to statics. They are never used again, and hold up no such new start.
  void keep_blocks_so_far();

  // For snapshots.
  std::array<std::span<char>, 4> memory();
  /// Comes before the memory of a smaller heap is put back.
  void forget_beyond(std::size_t top);

  bool contains(std::uintptr_t address) const { return address - data_ < state_->top; }
  LiveTest live_test() const { return {data_, capacity_, uses_}; }
  /// For an address that it contains: the first use in the range that is not `live`.
  Use use_of(std::uintptr_t address, std::size_t bytes) const {
    const std::size_t offset = address - data_;
    if (offset % granule + bytes <= granule) return uses_[offset / granule];
    return use_of_range(offset, bytes);
  }
  /// Null unless a block starts there.
  Block* block_starting_at(const void* start);
  /// The last block that starts at or before the address.
  Block* block_before(std::uintptr_t address);
  static std::size_t usable_bytes(const Block& block);

  /// In the order of their addresses.
  std::span<Block> blocks() { return {blocks_, state_->blocks}; }
  std::size_t bytes_in_use() const { return state_->top; }

 private:
  static constexpr std::size_t granule = 16;
  static constexpr std::size_t size_classes = 192;

  struct State {
    std::size_t top = 0;
    std::size_t blocks = 0;
    /// Of those after the first `kept_blocks`, which end at `kept_top`.
    std::size_t live_blocks = 0;
    std::size_t kept_blocks = 0;
    std::size_t kept_top = 0;
    std::size_t quarantined_bytes = 0;
    std::uint32_t quarantine = 0;
    /// For each size class, and then for each again with a greater alignment.
    std::array<std::uint32_t, 2 * size_classes> free_lists{};
  };

  Use use_of_range(std::size_t offset, std::size_t bytes) const;
  Block* carve(std::size_t size_class, std::size_t alignment);
  void mark(const Block& block, Use use);
  void unmark(const Block& block);
  void push(std::uint32_t& list, Block& block);
  void empty_quarantine();

  static Heap instance_;

  std::uintptr_t data_ = 0;
  std::size_t capacity_ = 0;
  State* state_ = nullptr;
  Block* blocks_ = nullptr;
  Use* uses_ = nullptr;
  std::uint32_t rounds_ = 0;
  bool has_run_begun_ = false;
};

}  // namespace jostle
