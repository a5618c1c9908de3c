#pragma once

#include <cstdint>
#include <string_view>

namespace jostle {

/// 64-bit FNV-1a. Stored formats depend on it.
constexpr std::uint64_t checksum(std::string_view bytes) {
  std::uint64_t sum = 0xcbf29ce484222325;
  for (const char byte : bytes) sum = (sum ^ static_cast<unsigned char>(byte)) * 0x100000001b3;
  return sum;
}

}  // namespace jostle
