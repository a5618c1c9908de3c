#include "engines/fibers/code/liveness.hpp"

#include <unwind.h>

#include <algorithm>
#include <array>
#include <map>
#include <utility>
#include <vector>

#include "engines/fibers/code/call_frames.hpp"
#include "engines/fibers/code/code_cache.hpp"

namespace jostle {
namespace {

std::uintptr_t function_before(std::uintptr_t return_address) {
  return reinterpret_cast<std::uintptr_t>(
      _Unwind_FindEnclosingFunction(reinterpret_cast<void*>(return_address)));
}

/// Which registers point into the frame, before some instruction.
struct FramePointers {
  static constexpr std::int64_t elsewhere = INT64_MAX;
  static constexpr std::int64_t perhaps = INT64_MIN;

  /// From the frame's top, or one of those two.
  std::array<std::int64_t, general_registers> offsets{};
  /// A pointer into the frame is where it cannot be followed, so anything may read any of it.
  bool has_escaped = false;

  std::int64_t& of(int number) { return offsets.at(static_cast<std::size_t>(number)); }
  std::int64_t of(int number) const {
    return number < 0 ? elsewhere : offsets.at(static_cast<std::size_t>(number));
  }
  bool is_in_any(RegisterSet registers) const {
    for (int number = 0; number < general_registers; ++number) {
      if ((registers & whole_register(number)) != 0 && of(number) != elsewhere) return true;
    }
    return false;
  }
  /// True if that has changed it.
  bool merge(const FramePointers& other) {
    const FramePointers before = *this;
    has_escaped |= other.has_escaped;
    for (int number = 0; number < general_registers; ++number)
      of(number) = of(number) == other.of(number) ? of(number) : perhaps;
    return offsets != before.offsets || has_escaped != before.has_escaped;
  }
};

/// Goes forward through a function for the pointers into its frame, and backward for what is live.
class FunctionFlow {
 public:
  explicit FunctionFlow(std::uintptr_t entry) {
    FramePointers first;
    first.offsets.fill(FramePointers::elsewhere);
    first.of(CallStack::stack_register) = empty_frame;
    // A part that the compiler has moved out of its function starts with that one's frame.
    const FrameLayout& layout = CallFrame::at(entry + 1, 0, 0).layout();
    is_known_ = layout.is_known && !layout.uses_frame_pointer && layout.bytes == -empty_frame;
    for (reach(entry, first); is_known_ && !to_visit_.empty();) {
      const std::uintptr_t address = to_visit_.back();
      to_visit_.pop_back();
      go_forward(address);
    }
    while (is_known_ && go_backward()) continue;
  }

  Liveness at(std::uintptr_t address) const {
    const auto place = places_.find(address);
    if (!is_known_ || place == places_.end()) return {};
    return {place->second.registers, place->second.bytes, reaches_beyond_frame_};
  }

 private:
  using Flow = Instruction::Flow;
  /// It holds only the return address.
  static constexpr std::int64_t empty_frame = -8;

  struct Place {
    Instruction instruction;
    FramePointers pointers;
    std::vector<std::uintptr_t> successors = {};
    /// The bytes of the frame that it reads, and those that it overwrites.
    Liveness::Bytes read = {};
    Liveness::Bytes overwritten = {};
    /// What is live before it.
    RegisterSet registers = 0;
    Liveness::Bytes bytes = {};
  };

  void reach(std::uintptr_t address, const FramePointers& pointers) {
    constexpr std::size_t most_instructions = 20'000;
    if (const auto known = places_.find(address); known != places_.end()) {
      if (known->second.pointers.merge(pointers)) to_visit_.push_back(address);
      return;
    }
    const std::optional<Instruction> instruction =
        is_known_ ? decode_instruction(address) : std::nullopt;
    is_known_ = instruction && places_.size() < most_instructions;
    if (!is_known_) return;
    places_.emplace(address, Place{*instruction, pointers});
    to_visit_.push_back(address);
  }

  /// Marks the bytes that an access by way of a register touches. False if it cannot tell which.
  bool mark(const FramePointers& pointers, Instruction::Memory memory, Liveness::Bytes& bytes) {
    const std::int64_t base = pointers.of(memory.base);
    if (pointers.of(memory.index) != FramePointers::elsewhere) return false;
    if (base == FramePointers::elsewhere) return true;
    if (base == FramePointers::perhaps || memory.index >= 0) return false;
    const std::int64_t first = base + memory.offset;
    reaches_beyond_frame_ |= first + memory.bytes > 0;
    constexpr auto most = static_cast<std::int64_t>(Liveness::most_bytes);
    for (std::int64_t at = std::max(first, -most);
         at < std::min<std::int64_t>(first + memory.bytes, 0); ++at)
      bytes.set(static_cast<std::size_t>(at + most));
    return true;
  }

  /// False if a pointer into the frame escapes by it. The hooks keep none.
  bool follow_call(Place& place) {
    const Callee& callee = callee_at(place.instruction.target);
    place.instruction.reads |= callee.reads & ~whole_register(CallStack::stack_register);
    place.instruction.changes = place.instruction.overwrites = changed_by_a_call;
    if (callee.kind == Callee::Kind::plain_hook) return true;
    RegisterSet others =
        callee.kind == Callee::Kind::other ? changed_by_a_call : argument_registers;
    bool is_followed = true;
    for (const int number : {first_argument, second_argument}) {
      if (callee.kind == Callee::Kind::other ||
          (number == second_argument && callee.kind != Callee::Kind::compare_exchange_hook))
        break;
      others &= ~whole_register(number);
      is_followed &= mark(place.pointers, {.base = number, .bytes = callee.bytes}, place.read);
    }
    return is_followed && !place.pointers.is_in_any(others);
  }

  bool follow_memory(Place& place) {
    const std::optional<Instruction::Memory>& memory = place.instruction.memory;
    Liveness::Bytes touched;
    if (!memory || !mark(place.pointers, *memory, touched)) return !memory;
    if (memory->is_read) place.read |= touched;
    if (memory->is_overwritten) place.overwritten |= touched;
    return true;
  }

  FramePointers pointers_after(Place& place) {
    const Instruction& instruction = place.instruction;
    FramePointers after = place.pointers;
    place.read = place.overwritten = {};
    after.has_escaped |= (instruction.flow == Flow::calls && !follow_call(place)) ||
                         !follow_memory(place) || after.is_in_any(instruction.reads);
    if (after.has_escaped) place.read.set();
    for (int number = 0; number < general_registers; ++number) {
      const RegisterSet whole = whole_register(number);
      if ((instruction.changes & whole) != 0 && after.of(number) != FramePointers::elsewhere)
        after.of(number) =
            (instruction.overwrites & whole) == whole && (instruction.reads & whole) == 0
                ? FramePointers::elsewhere
                : FramePointers::perhaps;
    }
    if (const std::optional<Instruction::Sum>& sum = instruction.sum) {
      const std::int64_t from = place.pointers.of(sum->from);
      const bool is_offset = from != FramePointers::elsewhere && from != FramePointers::perhaps;
      after.of(sum->to) = is_offset ? from + sum->added : from;
      reaches_beyond_frame_ |= is_offset && from + sum->added >= 0;
    }
    return after;
  }

  void go_forward(std::uintptr_t address) {
    Place& place = places_.at(address);
    const Instruction& instruction = place.instruction;
    const FramePointers after = pointers_after(place);
    const Flow flow = instruction.flow;
    place.successors.clear();
    // A call that does not return may be the last instruction.
    if (flow == Flow::goes_on || flow == Flow::branches ||
        (flow == Flow::calls &&
         function_before(instruction.next + 1) == function_before(instruction.next)))
      place.successors.push_back(instruction.next);
    if (flow == Flow::branches || flow == Flow::jumps) {
      is_known_ &= instruction.target != 0;
      place.successors.push_back(instruction.target);
    }
    for (const std::uintptr_t successor : place.successors) reach(successor, after);
  }

  /// True if anything has changed.
  bool go_backward() {
    bool has_changed = false;
    for (auto entry = places_.rbegin(); entry != places_.rend(); ++entry) {
      Place& place = entry->second;
      const Instruction& instruction = place.instruction;
      RegisterSet registers = 0;
      Liveness::Bytes bytes;
      for (const std::uintptr_t successor : place.successors)
        registers |= places_.at(successor).registers, bytes |= places_.at(successor).bytes;
      registers &= ~instruction.overwrites;
      if (const auto& sum = instruction.sum)
        registers = (registers & ~whole_register(sum->to)) | whole_register(sum->from);
      const Instruction::Memory memory = instruction.memory.value_or(Instruction::Memory());
      for (const int number : {memory.base, memory.index})
        registers |= number < 0 ? 0 : whole_register(number);
      registers |= instruction.reads;
      bytes = (bytes & ~place.overwritten) | place.read;
      has_changed |= std::exchange(place.registers, registers) != registers;
      has_changed |= std::exchange(place.bytes, bytes) != bytes;
    }
    return has_changed;
  }

  std::map<std::uintptr_t, Place> places_;
  std::vector<std::uintptr_t> to_visit_;
  bool is_known_ = false;
  bool reaches_beyond_frame_ = false;
};

}  // namespace

Liveness Liveness::at(std::uintptr_t return_address) {
  static constinit CodeCache<FunctionFlow> functions;
  const std::uintptr_t entry = function_before(return_address);
  if (entry == 0) return {};
  return functions.at(entry, [](std::uintptr_t first) { return FunctionFlow(first); })
      .at(return_address);
}

}  // namespace jostle
