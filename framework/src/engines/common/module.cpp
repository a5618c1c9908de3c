#include "engines/common/module.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include <algorithm>
#include <cstring>

#include "support/descriptor.hpp"
#include "support/error.hpp"

namespace jostle {
namespace {

#if defined(__x86_64__)
constexpr std::uint32_t call_relocation = R_X86_64_JUMP_SLOT;
constexpr std::uint32_t address_relocation = R_X86_64_GLOB_DAT;
constexpr std::uint32_t data_relocation = R_X86_64_64;
#else
constexpr std::uint32_t call_relocation = R_AARCH64_JUMP_SLOT;
constexpr std::uint32_t address_relocation = R_AARCH64_GLOB_DAT;
constexpr std::uint32_t data_relocation = R_AARCH64_ABS64;
#endif

std::int32_t word_at(const char* bytes) {
  std::int32_t word = 0;
  std::memcpy(&word, bytes, sizeof word);
  return word;
}

/// The loader protects only the whole pages of it.
void protect(std::span<char> memory, int access) {
  const auto page = static_cast<std::uintptr_t>(getpagesize());
  const std::uintptr_t begin = reinterpret_cast<std::uintptr_t>(memory.data()) & -page;
  const std::uintptr_t end =
      reinterpret_cast<std::uintptr_t>(memory.data() + memory.size()) & -page;
  if (begin < end && mprotect(reinterpret_cast<void*>(begin), end - begin, access) != 0)
    reject("cannot change a module's table of imports: {}", std::strerror(errno));
}

}  // namespace

std::vector<Module> Module::all() {
  std::vector<Module> all;
  const auto add = [](dl_phdr_info* info, std::size_t /*size*/, void* found) {
    static_cast<std::vector<Module>*>(found)->push_back(Module(*info));
    return 0;
  };
  dl_iterate_phdr(add, &all);
  return all;
}

std::span<char> Module::memory_of(const ElfW(Phdr) & header) const {
  return {reinterpret_cast<char*>(info_.dlpi_addr + header.p_vaddr), header.p_memsz};
}

std::span<char> Module::segment(std::uint32_t type) const {
  const auto header = std::ranges::find(headers(), type, &ElfW(Phdr)::p_type);
  return header == headers().end() ? std::span<char>() : memory_of(*header);
}

std::span<const ElfW(Dyn)> Module::dynamic() const {
  const std::span<char> memory = segment(PT_DYNAMIC);
  return {reinterpret_cast<const ElfW(Dyn)*>(memory.data()), memory.size() / sizeof(ElfW(Dyn))};
}

std::uintptr_t Module::dynamic_value(std::int64_t tag) const {
  const auto entry = std::ranges::find(dynamic(), tag, &ElfW(Dyn)::d_tag);
  return entry == dynamic().end() ? 0 : entry->d_un.d_val;
}

/// The loader has made most of these addresses absolute.
template <class T>
const T* Module::dynamic_table(std::int64_t tag) const {
  const std::uintptr_t address = dynamic_value(tag);
  return reinterpret_cast<const T*>(address < info_.dlpi_addr ? address + info_.dlpi_addr
                                                              : address);
}

bool Module::needs(std::string_view library) const {
  return std::ranges::any_of(dynamic(), [&](const ElfW(Dyn) & entry) {
    return entry.d_tag == DT_NEEDED && dynamic_table<char>(DT_STRTAB) + entry.d_un.d_val == library;
  });
}

std::span<char> Module::code() const {
  std::span<char> all;
  for (const ElfW(Phdr) & header : headers()) {
    if (header.p_type != PT_LOAD || (header.p_flags & PF_X) == 0) continue;
    const std::span<char> memory = memory_of(header);
    all = {all.empty() ? memory.data() : all.data(), memory.data() + memory.size()};
  }
  return all;
}

std::vector<std::span<char>> Module::statics() const {
  std::vector<std::span<char>> all;
  for (const ElfW(Phdr) & header : headers()) {
    if (header.p_type == PT_LOAD && (header.p_flags & PF_W) != 0) all.push_back(memory_of(header));
  }
  return all;
}

std::span<char> Module::thread_locals() const {
  return {static_cast<char*>(info_.dlpi_tls_data), segment(PT_TLS).size()};
}

std::vector<std::span<char>> Module::functions() const {
  // Its version, and the encodings that every linker writes: all are offsets of 4 bytes.
  constexpr std::string_view usual = "\x01\x1b\x03\x3b";
  const std::span<char> index = segment(PT_GNU_EH_FRAME);
  std::vector<std::span<char>> all;
  if (!std::string_view(index.data(), index.size()).starts_with(usual)) return all;
  for (std::ptrdiff_t i = 0; i < word_at(&index[8]); ++i) {
    char* start = index.data() + word_at(&index[12] + 8 * i);
    const char* description = index.data() + word_at(&index[16] + 8 * i);
    if (description + 8 + word_at(description + 8) == start)
      all.emplace_back(start, word_at(description + 12));
  }
  return all;
}

void Module::for_each_symbol(const std::function<void(const Symbol&)>& visit) const {
  const Descriptor file(
      open(*info_.dlpi_name == 0 ? "/proc/self/exe" : info_.dlpi_name, O_RDONLY | O_CLOEXEC));
  struct stat status {};
  if (fstat(file.get(), &status) != 0) return;
  const auto size = static_cast<std::size_t>(status.st_size);
  void* mapped = mmap(nullptr, size, PROT_READ, MAP_PRIVATE, file.get(), 0);
  if (mapped == MAP_FAILED) return;
  const auto* bytes = static_cast<const char*>(mapped);
  const auto& header = *static_cast<const ElfW(Ehdr)*>(mapped);
  const bool has_sections = header.e_shoff + header.e_shnum * sizeof(ElfW(Shdr)) <= size;
  const std::span sections(reinterpret_cast<const ElfW(Shdr)*>(bytes + header.e_shoff),
                           has_sections ? header.e_shnum : 0U);
  for (const ElfW(Shdr) & section : sections) {
    if (section.sh_type != SHT_SYMTAB) continue;
    const char* names = bytes + sections[section.sh_link].sh_offset;
    for (const ElfW(Sym) & symbol :
         std::span(reinterpret_cast<const ElfW(Sym)*>(bytes + section.sh_offset),
                   section.sh_size / sizeof(ElfW(Sym)))) {
      if (symbol.st_shndx != SHN_UNDEF && symbol.st_size != 0)
        visit({names + symbol.st_name,
               {reinterpret_cast<char*>(info_.dlpi_addr + symbol.st_value), symbol.st_size}});
    }
  }
  munmap(mapped, size);
}

void Module::for_each_import(const std::function<void(const Import&)>& visit) const {
  protect(segment(PT_GNU_RELRO), PROT_READ | PROT_WRITE);
  for (const auto& [table, size] : {std::pair(DT_JMPREL, DT_PLTRELSZ), {DT_RELA, DT_RELASZ}}) {
    for (const ElfW(Rela) & relocation :
         std::span(dynamic_table<ElfW(Rela)>(table), dynamic_value(size) / sizeof(ElfW(Rela)))) {
      const ElfW(Sym)& symbol = dynamic_table<ElfW(Sym)>(DT_SYMTAB)[ELF64_R_SYM(relocation.r_info)];
      const auto type = ELF64_R_TYPE(relocation.r_info);
      const bool is_data = type == data_relocation && relocation.r_addend == 0 &&
                           (dynamic_value(DT_FLAGS) & DF_TEXTREL) == 0;
      if (type == call_relocation ||
          ((type == address_relocation || is_data) && ELF64_ST_TYPE(symbol.st_info) == STT_FUNC))
        visit({dynamic_table<char>(DT_STRTAB) + symbol.st_name,
               reinterpret_cast<void**>(info_.dlpi_addr + relocation.r_offset), is_data});
    }
  }
  protect(segment(PT_GNU_RELRO), PROT_READ);
}

}  // namespace jostle
