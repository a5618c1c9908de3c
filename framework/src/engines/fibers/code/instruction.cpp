#include "engines/fibers/code/instruction.hpp"

#include <dlfcn.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <span>
#include <string_view>

#include "engines/common/subject_code.hpp"
#include "engines/common/symbols.hpp"
#include "engines/fibers/code/code_cache.hpp"

#if defined(__x86_64__) && __has_include(<Zydis/Zydis.h>)
#include <Zydis/Zydis.h>
#endif

namespace jostle {
namespace {

/// In the order of DWARF.
constexpr std::array<std::string_view, general_registers> register_names{
    "rax", "rdx", "rcx", "rbx", "rsi", "rdi", "rbp", "rsp",
    "r8",  "r9",  "r10", "r11", "r12", "r13", "r14", "r15"};

Callee callee_named(std::string_view symbol) {
  constexpr std::string_view atomic = "__tsan_atomic";
  if (symbol.starts_with(atomic)) {
    const auto bits = std::strtoul(symbol.data() + atomic.size(), nullptr, 10);
    const bool has_expected = symbol.ends_with("_strong") || symbol.ends_with("_weak");
    return {has_expected ? Callee::Kind::compare_exchange_hook : Callee::Kind::atomic_hook,
            static_cast<std::uint32_t>(bits / 8)};
  }
  if (symbol.starts_with("__tsan_") && symbol.find("_mem") == symbol.npos &&
      (symbol.find("read") != symbol.npos || symbol.find("write") != symbol.npos))
    return {Callee::Kind::plain_hook};
  Callee callee;
  // With no name it may be any thunk.
  for (int number = 0; number < general_registers; ++number) {
    if (symbol.empty() || (symbol.starts_with("__x86_indirect_thunk_") &&
                           symbol.ends_with(register_names.at(static_cast<std::size_t>(number)))))
      callee.reads |= whole_register(number);
  }
  return callee;
}

}  // namespace

const Callee& callee_at(std::uintptr_t address) {
  static constinit CodeCache<Callee> callees;
  return callees.at(address, [](std::uintptr_t function) {
    if (function == 0 || is_subject_code(reinterpret_cast<const void*>(function))) return Callee();
    return callee_named(Symbols().symbol_at(function));
  });
}

#ifdef ZYDIS_VERSION

namespace {

/// It is loaded when it is first needed, so that a scenario neither links with it nor waits for it.
struct Zydis {
  Zydis() {
    const std::string name = fmt::format("libZydis.so.{}.{}", ZYDIS_VERSION_MAJOR(ZYDIS_VERSION),
                                         ZYDIS_VERSION_MINOR(ZYDIS_VERSION));
    void* library = dlopen(name.c_str(), RTLD_LAZY);
    if (library == nullptr) return;
    reinterpret_cast<decltype(&ZydisDecoderInit)>(dlsym(library, "ZydisDecoderInit"))(
        &decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
    decode = reinterpret_cast<decltype(decode)>(dlsym(library, "ZydisDecoderDecodeFull"));
    whole = reinterpret_cast<decltype(whole)>(dlsym(library, "ZydisRegisterGetLargestEnclosing"));
  }

  /// -1 unless it is part of a general one.
  int number_of(ZydisRegister part) const {
    constexpr std::array in_dwarf{0, 2, 1, 3, 7, 6, 4, 5, 8, 9, 10, 11, 12, 13, 14, 15};
    const auto index =
        static_cast<std::size_t>(whole(ZYDIS_MACHINE_MODE_LONG_64, part) - ZYDIS_REGISTER_RAX);
    return index < in_dwarf.size() ? in_dwarf.at(index) : -1;
  }

  ZydisDecoder decoder{};
  decltype(&ZydisDecoderDecodeFull) decode = nullptr;
  decltype(&ZydisRegisterGetLargestEnclosing) whole = nullptr;
};

using Operands = std::span<const ZydisDecodedOperand>;

Instruction::Flow flow_of(const ZydisDecodedInstruction& decoded) {
  switch (decoded.meta.category) {
    case ZYDIS_CATEGORY_COND_BR: return Instruction::Flow::branches;
    case ZYDIS_CATEGORY_UNCOND_BR: return Instruction::Flow::jumps;
    case ZYDIS_CATEGORY_CALL: return Instruction::Flow::calls;
    case ZYDIS_CATEGORY_RET: return Instruction::Flow::returns;
    default:
      return decoded.mnemonic == ZYDIS_MNEMONIC_UD2 || decoded.mnemonic == ZYDIS_MNEMONIC_INT3
                 ? Instruction::Flow::traps
                 : Instruction::Flow::goes_on;
  }
}

std::optional<Instruction::Sum> sum_of(const Zydis& zydis, ZydisMnemonic mnemonic,
                                       Operands operands) {
  if (operands.size() < 2 || operands[0].type != ZYDIS_OPERAND_TYPE_REGISTER ||
      operands[0].size != 64)
    return std::nullopt;
  const ZydisDecodedOperand& source = operands[1];
  Instruction::Sum sum{zydis.number_of(operands[0].reg.value), -1, 0};
  if (mnemonic == ZYDIS_MNEMONIC_MOV && source.type == ZYDIS_OPERAND_TYPE_REGISTER)
    sum.from = zydis.number_of(source.reg.value);
  if (mnemonic == ZYDIS_MNEMONIC_LEA && source.mem.index == ZYDIS_REGISTER_NONE)
    sum = {sum.to, zydis.number_of(source.mem.base), source.mem.disp.value};
  if (mnemonic == ZYDIS_MNEMONIC_ADD && source.type == ZYDIS_OPERAND_TYPE_IMMEDIATE)
    sum = {sum.to, sum.to, source.imm.value.s};
  if (mnemonic == ZYDIS_MNEMONIC_SUB && source.type == ZYDIS_OPERAND_TYPE_IMMEDIATE)
    sum = {sum.to, sum.to, -source.imm.value.s};
  return sum.to < 0 || sum.from < 0 ? std::nullopt : std::optional(sum);
}

void add_register(const Zydis& zydis, const ZydisDecodedOperand& operand, Instruction& to) {
  const ZydisRegister name = operand.reg.value;
  const int number = zydis.number_of(name);
  const bool is_flags = name == ZYDIS_REGISTER_RFLAGS;
  if (number < 0 && !is_flags) return;
  const bool is_lowest =
      operand.size == 8 && (name < ZYDIS_REGISTER_AH || name > ZYDIS_REGISTER_BH);
  RegisterSet bits = flags_register;
  if (!is_flags) bits = is_lowest ? lowest_byte_of(number) : whole_register(number);
  if ((operand.actions & ZYDIS_OPERAND_ACTION_MASK_READ) != 0) to.reads |= bits;
  if ((operand.actions & ZYDIS_OPERAND_ACTION_MASK_WRITE) != 0) to.changes |= bits;
  if ((operand.actions & ZYDIS_OPERAND_ACTION_WRITE) != 0 && (is_lowest || operand.size >= 32))
    to.overwrites |= bits;
}

void add_memory(const Zydis& zydis, const ZydisDecodedOperand& operand, bool is_simple,
                Instruction& to) {
  const Instruction::Memory memory{zydis.number_of(operand.mem.base),
                                   zydis.number_of(operand.mem.index),
                                   operand.mem.disp.value,
                                   operand.size / 8U,
                                   (operand.actions & ZYDIS_OPERAND_ACTION_MASK_READ) != 0,
                                   (operand.actions & ZYDIS_OPERAND_ACTION_WRITE) != 0};
  if (is_simple && operand.mem.type == ZYDIS_MEMOP_TYPE_MEM) return void(to.memory = memory);
  for (const int number : {memory.base, memory.index})
    to.reads |= number < 0 ? 0 : whole_register(number);
}

void add_operands(const Zydis& zydis, const ZydisDecodedInstruction& decoded, Operands operands,
                  Instruction& to) {
  constexpr int stack_pointer = 7;
  constexpr int frame_pointer = 6;
  if (decoded.mnemonic == ZYDIS_MNEMONIC_LEAVE) {
    to.sum = {stack_pointer, frame_pointer, 8};
    to.overwrites = to.changes = whole_register(frame_pointer);
    return;
  }
  const bool pops = decoded.mnemonic == ZYDIS_MNEMONIC_POP;
  const bool moves_stack = pops || decoded.mnemonic == ZYDIS_MNEMONIC_PUSH;
  if (moves_stack) to.sum = {stack_pointer, stack_pointer, pops ? 8 : -8};
  if (moves_stack || to.flow != Instruction::Flow::goes_on)
    operands = operands.first(decoded.operand_count_visible);
  for (const ZydisDecodedOperand& operand : operands) {
    if (operand.type == ZYDIS_OPERAND_TYPE_REGISTER) add_register(zydis, operand, to);
    if (operand.type == ZYDIS_OPERAND_TYPE_MEMORY)
      add_memory(zydis, operand, operand.visibility == ZYDIS_OPERAND_VISIBILITY_EXPLICIT, to);
    if (operand.type == ZYDIS_OPERAND_TYPE_IMMEDIATE && operand.imm.is_relative != 0)
      to.target = to.next + operand.imm.value.u;
  }
  if (pops && !to.memory) to.memory = {.base = stack_pointer, .bytes = 8, .is_read = true};
  if (to.flow == Instruction::Flow::branches) to.reads |= flags_register;
  if (decoded.mnemonic == ZYDIS_MNEMONIC_XOR && !to.memory &&
      operands[1].type == ZYDIS_OPERAND_TYPE_REGISTER &&
      operands[0].reg.value == operands[1].reg.value)
    to.reads = 0;
}

}  // namespace

std::optional<Instruction> decode_instruction(std::uintptr_t address) {
  static constinit const Zydis* zydis = nullptr;
  if (zydis == nullptr) zydis = new Zydis;
  const auto* code = reinterpret_cast<const std::uint8_t*>(address);
  ZydisDecodedInstruction decoded;
  std::array<ZydisDecodedOperand, ZYDIS_MAX_OPERAND_COUNT> room{};
  // The engine has put a trap in the place of inline assembly.
  if (zydis->decode == nullptr ||
      std::ranges::count(assembly_sites(), code, &AssemblySite::address) > 0 ||
      ZYAN_FAILED(zydis->decode(&zydis->decoder, code, ZYDIS_MAX_INSTRUCTION_LENGTH, &decoded,
                                room.data())))
    return std::nullopt;
  Instruction instruction;
  instruction.next = address + decoded.length;
  instruction.flow = flow_of(decoded);
  const Operands operands(room.data(), decoded.operand_count);
  instruction.sum = sum_of(*zydis, decoded.mnemonic, operands);
  if (!instruction.sum && decoded.mnemonic != ZYDIS_MNEMONIC_NOP)
    add_operands(*zydis, decoded, operands, instruction);
  return instruction;
}

#else

std::optional<Instruction> decode_instruction(std::uintptr_t /*address*/) { return std::nullopt; }

#endif

}  // namespace jostle
