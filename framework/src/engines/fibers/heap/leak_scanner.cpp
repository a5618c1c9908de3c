#include "engines/fibers/heap/leak_scanner.hpp"

#include <sys/mman.h>
#include <sys/uio.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <utility>

#include "engines/common/subject_code.hpp"
#include "support/descriptor.hpp"

namespace jostle {
namespace {

bool copy_if_mapped(void* copy, std::uintptr_t address, std::size_t bytes) {
  const iovec to{copy, bytes};
  const iovec from{reinterpret_cast<void*>(address), bytes};
  if (process_vm_readv(getpid(), &to, 1, &from, 1, 0) > 0) return true;
  if (errno == EFAULT) return false;
  // Emulators and some sandboxes lack that call.
  const Descriptor file(memfd_create("jostle", MFD_CLOEXEC));
  return pwrite(file.get(), from.iov_base, bytes, 0) > 0 && pread(file.get(), copy, bytes, 0) > 0;
}

}  // namespace

void LeakScanner::add_chunks(std::uintptr_t address, std::size_t bytes) {
  // A wild length is about to crash the subject.
  const std::uintptr_t last = (address + std::min<std::size_t>(bytes, 1 << 24) - 1) / chunk_bytes;
  for (std::uintptr_t chunk = address / chunk_bytes; chunk <= last; ++chunk) {
    if (std::exchange(recent_[chunk % recent_.size()], chunk) != chunk) chunks_.insert(chunk);
  }
}

std::optional<std::vector<Heap::Block>> LeakScanner::leaks_of(
    std::uint32_t round, const std::vector<const void*>& more_roots) {
  const std::span<Heap::Block> blocks = heap_.blocks();
  cost_ = blocks.size() / 4;
  reached_.assign(blocks.size(), false);
  for (const std::span<char> statics : subject_statics()) scan(statics.data(), statics.size());
  for (const void* root : more_roots) reach(reinterpret_cast<std::uintptr_t>(root));
  // The scenario's own functions hold some of the blocks from before the first round.
  for (const Heap::Block& block : blocks) {
    if (block.allocation.round != 0) break;
    reach(reinterpret_cast<std::uintptr_t>(block.start));
  }
  const bool is_readable = scan_chunks();
  while (!to_scan_.empty()) {
    const Heap::Block& block = *to_scan_.back();
    to_scan_.pop_back();
    scan(block.start, Heap::usable_bytes(block));
  }
  std::vector<Heap::Block> leaks;
  for (std::size_t i = 0; i < blocks.size(); ++i) {
    if (!reached_[i] && !blocks[i].is_free && blocks[i].allocation.round == round)
      leaks.push_back(blocks[i]);
  }
  return is_readable || leaks.empty() ? std::optional(std::move(leaks)) : std::nullopt;
}

/// The kernel copies them, since they may have been unmapped.
bool LeakScanner::scan_chunks() {
  constexpr std::uintptr_t page_bytes = 4096;
  constexpr std::uint64_t cost_of_system_call = 100;
  std::array<std::uintptr_t, page_bytes / sizeof(std::uintptr_t)> copy{};
  for (auto chunk = chunks_.begin(); chunk != chunks_.end(); cost_ += cost_of_system_call) {
    const std::uintptr_t begin = *chunk * chunk_bytes;
    std::uintptr_t end = begin;
    for (; chunk != chunks_.end() && *chunk * chunk_bytes == end &&
           end / page_bytes == begin / page_bytes;
         ++chunk)
      end += chunk_bytes;
    if (copy_if_mapped(copy.data(), begin, end - begin)) {
      scan(copy.data(), end - begin);
    } else if (errno != EFAULT) {
      return false;
    }
  }
  return true;
}

void LeakScanner::scan(const void* memory, std::size_t bytes) {
  const auto begin = reinterpret_cast<std::uintptr_t>(memory);
  std::uintptr_t word = 0;
  cost_ += bytes / 64;
  // In steps of 4, for the pointers in packed structs.
  for (std::uintptr_t at = (begin + 3) & ~std::uintptr_t{3}; at + sizeof word <= begin + bytes;
       at += 4) {
    std::memcpy(&word, reinterpret_cast<const void*>(at), sizeof word);
    reach(word);
  }
}

void LeakScanner::reach(std::uintptr_t word) {
  // A pointer may have a tag above its address or below, and may point just past its block.
  constexpr std::uintptr_t address_bits = (std::uintptr_t{1} << 47) - 1;
  for (const std::uintptr_t address : {word & address_bits, word >> 16}) {
    const Heap::Block* block = heap_.contains(address - 1) ? heap_.block_before(address) : nullptr;
    if (block == nullptr || block->is_free) continue;
    const auto index = static_cast<std::size_t>(block - heap_.blocks().data());
    if (!reached_[index]) to_scan_.push_back(block);
    reached_[index] = true;
  }
}

}  // namespace jostle
