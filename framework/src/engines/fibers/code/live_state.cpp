#include "engines/fibers/code/live_state.hpp"

#include <algorithm>

#include <bit>
#include "engines/fibers/code/code_cache.hpp"
#include "engines/fibers/code/liveness.hpp"
#include "support/random.hpp"

namespace jostle {
namespace {

/// Liveness, as the bits of each word that count.
struct LiveMasks {
  std::array<std::uintptr_t, kept_registers.size()> registers{};
  /// From the frame's top down.
  std::array<std::uintptr_t, Liveness::most_bytes / 8> words{};
  bool reaches_beyond_frame = true;
};

LiveMasks masks_at(std::uintptr_t pc) {
  const Liveness live = Liveness::at(pc);
  LiveMasks masks{.reaches_beyond_frame = live.reaches_beyond_frame};
  for (std::size_t byte = 0; byte < Liveness::most_bytes; ++byte) {
    if (live.bytes[byte])
      masks.words.at(masks.words.size() - 1 - byte / 8) |= std::uintptr_t{0xff} << byte % 8 * 8;
  }
  const FrameLayout& layout = CallFrame::at(pc, 0, 0).layout();
  for (std::size_t i = 0; i < kept_registers.size(); ++i) {
    const int number = kept_registers.at(i) % general_registers;
    if ((live.registers & lowest_byte_of(number)) != 0) masks.registers.at(i) = 0xff;
    if ((live.registers & whole_register(number) & ~lowest_byte_of(number)) != 0)
      masks.registers.at(i) = UINTPTR_MAX;
    // What it has saved counts with its caller's registers.
    if (const auto word = static_cast<std::size_t>(-layout.saved.at(i) / 8 - 1);
        word < masks.words.size())
      masks.words.at(word) = 0;
  }
  return masks;
}

bool is_within(const CallFrame& frame, const FrameLayout& layout, std::span<const char> stack) {
  const auto low = reinterpret_cast<std::uintptr_t>(stack.data());
  return layout.is_known && frame.stack_pointer >= low && frame.top(layout) > frame.stack_pointer &&
         frame.top(layout) <= low + stack.size();
}

class StateHash {
 public:
  explicit StateHash(const OwnStack& stack) : stack_(stack) {}

  void add(std::uint64_t word) {
    word = stack_.relative(word);
    __extension__ using Wide = unsigned __int128;
    // Each word is mixed apart from the others, so that the processor can take several at once.
    place_ += 0x9e3779b97f4a7c15;
    const Wide product =
        Wide{word ^ place_} * ((word ^ 0xe7037ed1a0b428db) + std::rotl(place_, 23));
    hash_ += static_cast<std::uint64_t>(product ^ product >> 64);
  }

  void add(const CallFrame& frame, const FrameLayout& layout) {
    static constinit CodeCache<LiveMasks> all_masks;
    const LiveMasks& masks = all_masks.at(frame.pc, masks_at);
    add(frame.pc);
    for (std::size_t i = 0; i < kept_registers.size(); ++i)
      add(frame.registers[i] & masks.registers[i]);
    const auto* top = reinterpret_cast<const std::uintptr_t*>(frame.top(layout));
    const std::size_t words = (frame.top(layout) - frame.stack_pointer) / sizeof *top;
    const std::size_t masked = is_frame_used_ ? 0 : std::min(words, masks.words.size());
    for (std::size_t i = 0; i < masked; ++i) {
      if (masks.words[i] != 0) add(*(top - 1 - i) & masks.words[i]);
    }
    for (std::size_t i = masked; i < words; ++i) add(*(top - 1 - i));
    is_frame_used_ = masks.reaches_beyond_frame;
  }

  std::uint64_t value() const { return mix(hash_) | 1; }

 private:
  OwnStack stack_;
  std::uint64_t hash_ = 0;
  std::uint64_t place_ = 0;
  /// By the callee of the frame that comes next.
  bool is_frame_used_ = false;
};

/// Whether a frame of the subject's is among its callers.
bool leads_to_subject(CallFrame frame, std::span<const char> stack) {
  for (;;) {
    const FrameLayout& layout = frame.layout();
    if (layout.owner == FrameLayout::Owner::subject) return true;
    if (!is_within(frame, layout, stack)) return !layout.is_outermost;
    frame.go_to_caller(layout);
  }
}

}  // namespace

std::uint64_t hash_of_live_state(const void* pc, const OwnStack& own) {
  const std::span<const char> stack = own.memory;
  return with_own_frame([&](CallFrame frame) __attribute__((flatten)) {
    StateHash hash(own);
    for (bool has_begun = false;;) {
      const FrameLayout& layout = frame.layout();
      // The frames that called the subject do not change while it runs.
      if (has_begun && layout.owner != FrameLayout::Owner::subject &&
          !leads_to_subject(frame, stack))
        return hash.value();
      if (!is_within(frame, layout, stack)) return std::uint64_t{0};
      has_begun |= frame.pc == reinterpret_cast<std::uintptr_t>(pc);
      if (has_begun) hash.add(frame, layout);
      frame.go_to_caller(layout);
    }
  });
}

std::uintptr_t lowest_live_address(CallFrame frame, std::span<const char> stack) {
  for (;;) {
    const FrameLayout& layout = frame.layout();
    if (layout.is_outermost) return frame.stack_pointer;
    if (!is_within(frame, layout, stack)) return 0;
    if (layout.owner != FrameLayout::Owner::engine) return frame.stack_pointer;
    frame.go_to_caller(layout);
  }
}

}  // namespace jostle
