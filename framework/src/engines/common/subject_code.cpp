#include "engines/common/subject_code.hpp"

#include <link.h>

#include <string_view>

namespace jostle {
namespace {

using AddressRange = std::pair<std::uintptr_t, std::uintptr_t>;

std::vector<AddressRange> runtime_library_ranges() {
  std::vector<AddressRange> ranges;
  const auto add = [](dl_phdr_info* module, std::size_t /*size*/, void* data) {
    const std::string_view path = module->dlpi_name;
    const std::string_view name = path.substr(path.rfind('/') + 1);
    const auto starts_it = [&](const char* start) { return name.starts_with(start); };
    if (std::ranges::none_of(
            std::array{"libc.", "libm.", "libmvec.", "libstdc++.", "libgcc_s.", "libc++.",
                       "libc++abi.", "libunwind.", "ld-", "linux-vdso."},
            starts_it))
      return 0;
    for (const auto& header : std::span(module->dlpi_phdr, module->dlpi_phnum)) {
      const std::uintptr_t begin = module->dlpi_addr + header.p_vaddr;
      if (header.p_type == PT_LOAD)
        static_cast<std::vector<AddressRange>*>(data)->emplace_back(begin, begin + header.p_memsz);
    }
    return 0;
  };
  dl_iterate_phdr(add, &ranges);
  return ranges;
}

}  // namespace

bool is_in_runtime_library(const void* address) {
  static const std::vector<AddressRange> ranges = runtime_library_ranges();
  const auto number = reinterpret_cast<std::uintptr_t>(address);
  return std::ranges::any_of(
      ranges, [&](AddressRange range) { return number >= range.first && number < range.second; });
}

}  // namespace jostle
