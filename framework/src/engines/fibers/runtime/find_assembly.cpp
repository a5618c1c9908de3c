#include "engines/fibers/runtime/find_assembly.hpp"

#include <cstring>
#include <string_view>

namespace jostle {
namespace {

struct Decoded {
  /// 0 if it is no instruction.
  std::size_t length = 0;
  bool is_site = false;
};

#if defined(__x86_64__)

// What follows each opcode. m: a ModRM byte with its address; M and Z: the same, and then 1 or 4
// bytes; b, w, e, d: 1, 2, 3 or 4 bytes; z, v, o: bytes by the size of the operand or the address;
// t: as M or Z for a `test`, and else as m; p: it is a prefix; x: an escape; -: it is invalid.
constexpr std::string_view one_byte_opcodes =
    "mmmmbz--mmmmbz-x"
    "mmmmbz--mmmmbz--"
    "mmmmbzp-mmmmbzp-"
    "mmmmbzp-mmmmbzp-"
    "pppppppppppppppp"
    "................"
    "--xmppppzZbM...."
    "bbbbbbbbbbbbbbbb"
    "MZ-Mmmmmmmmmmmmm"
    "..........-....."
    "oooo....bz......"
    "bbbbbbbbvvvvvvvv"
    "MMw.xxMZe.w..b-."
    "mmmm---.mmmmmmmm"
    "bbbbbbbbdd-b...."
    "p.pp..tt......mm";
constexpr std::string_view two_byte_opcodes =
    "mmmm-.....-.-m.M"
    "mmmmmmmmmmmmmmmm"
    "mmmm----mmmmmmmm"
    "......-.x-x-----"
    "mmmmmmmmmmmmmmmm"
    "mmmmmmmmmmmmmmmm"
    "mmmmmmmmmmmmmmmm"
    "MMMMmmm.mmmmmmmm"
    "dddddddddddddddd"
    "mmmmmmmmmmmmmmmm"
    "...mMm--...mMmmm"
    "mmmmmmmmmmMmmmmm"
    "mmMmMMMm........"
    "mmmmmmmmmmmmmmmm"
    "mmmmmmmmmmmmmmmm"
    "mmmmmmmmmmmmmmmm";
static_assert(one_byte_opcodes.size() == 256 && two_byte_opcodes.size() == 256);

std::size_t length_of_operand(const std::uint8_t* modrm) {
  const int mode = *modrm >> 6;
  if (mode == 3) return 1;
  const bool has_index = (*modrm & 7) == 4;
  const bool is_absolute = mode == 0 && (modrm[has_index ? 1 : 0] & 7) == 5;
  return (has_index ? 2U : 1U) + (mode == 1 ? 1U : mode == 2 || is_absolute ? 4U : 0U);
}

/// Moves `at` from an escape to its last opcode.
char follow_escape(const std::uint8_t*& at) {
  int map = 1;
  if (*at == 0x0f) {
    map = at[1] == 0x38 ? 2 : at[1] == 0x3a ? 3 : 1;
    at += map == 1 ? 1 : 2;
  } else {
    // VEX of two or three bytes, or EVEX.
    if (*at != 0xc5) map = at[1] & 7;
    at += *at == 0xc5 ? 2 : *at == 0xc4 ? 3 : 4;
  }
  return map == 1 ? two_byte_opcodes[*at] : map == 3 ? 'M' : 'm';
}

/// Of an instruction without `lock`, from its opcode on.
bool synchronizes(const std::uint8_t* code, bool has_prefix) {
  if (code[0] == 0x86 || code[0] == 0x87) return code[1] < 0xc0;
  if (code[0] == 0xc7) return code[1] == 0xf8;
  if (code[0] != 0x0f || has_prefix) return false;
  return code[1] == 0x05 || code[1] == 0x31 || (code[1] == 0x01 && code[2] == 0xf9) ||
         (code[1] == 0xae && code[2] >= 0xf0);
}

/// There must be 32 bytes to read.
Decoded decode(const std::uint8_t* code) {
  constexpr std::size_t most_prefixes = 14;
  const std::uint8_t* at = code;
  while (one_byte_opcodes[*at] == 'p' && at < code + most_prefixes) ++at;
  const auto has_prefix = [&](int prefix) { return std::find(code, at, prefix) != at; };
  const bool is_wide = at > code && (at[-1] & 0xf8) == 0x48;
  const std::size_t word = !is_wide && has_prefix(0x66) ? 2 : 4;
  const std::size_t address = has_prefix(0x67) ? 4 : 8;
  const bool is_site = has_prefix(0xf0) || synchronizes(at, at > code);
  char form = one_byte_opcodes[*at];
  if (form == 'x') form = follow_escape(at);
  if (form == 't') form = (at[1] & 0x30) != 0 ? 'm' : *at == 0xf6 ? 'M' : 'Z';
  const auto so_far = static_cast<std::size_t>(++at - code);
  if (const std::size_t bytes = std::string_view(".bwed").find(form);
      bytes != std::string_view::npos)
    return {so_far + bytes, is_site};
  switch (form) {
    case 'z': return {so_far + word, is_site};
    case 'v': return {so_far + (is_wide ? 8 : word), is_site};
    case 'o': return {so_far + address, is_site};
    case 'm': return {so_far + length_of_operand(at), is_site};
    case 'M': return {so_far + length_of_operand(at) + 1, is_site};
    case 'Z': return {so_far + length_of_operand(at) + word, is_site};
    default: return {};
  }
}

#else

Decoded decode(const std::uint8_t* code) {
  std::uint32_t word = 0;
  std::memcpy(&word, code, sizeof word);
  // A trap before the store of an exclusive pair would make it fail for ever.
  const bool is_exclusive_store =
      (word & 0x3fc00000) == 0x08000000 && (word & 0x80200000) != 0x00200000;
  const bool is_ordered = ((word & 0x3f000000) == 0x08000000 && !is_exclusive_store) ||
                          (word & 0x3b200c00) == 0x38200000;
  const bool is_barrier = (word & 0xfffff0df) == 0xd503309f;
  const bool reads_counter = (word & ~31U) == 0xd53be040 || (word & ~31U) == 0xd53be020;
  return {sizeof word,
          is_ordered || is_barrier || reads_counter || (word & 0xffe0001f) == 0xd4000001};
}

#endif

}  // namespace

void find_assembly(std::span<std::uint8_t> function, std::vector<AssemblySite>& sites) {
  std::array<std::uint8_t, 32> padded{};
  while (!function.empty()) {
    const bool is_near_end = function.size() < padded.size();
    if (is_near_end) std::ranges::copy(function, padded.begin());
    const Decoded next = decode(is_near_end ? padded.data() : function.data());
    if (next.length == 0 || next.length > function.size()) return;
    if (next.is_site) sites.push_back({function.data(), next.length, nullptr});
    function = function.subspan(next.length);
  }
}

}  // namespace jostle
