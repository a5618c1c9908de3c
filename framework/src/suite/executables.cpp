#include "suite/executables.hpp"

#include <elf.h>
#include <fcntl.h>
#include <sys/mman.h>

#include <cstring>
#include <filesystem>
#include <fstream>
#include <map>

#include "support/descriptor.hpp"

namespace jostle {
namespace {

bool has_text(std::string_view bytes, std::string_view text) {
  return memmem(bytes.data(), bytes.size(), text.data(), text.size()) != nullptr;
}

/// What is loaded of it, and so nothing of its debug information.
std::string_view loaded_part(std::string_view file) {
  Elf64_Ehdr header{};
  file.copy(reinterpret_cast<char*>(&header), sizeof header);
  std::size_t end = 0;
  for (std::size_t i = 0;
       i < header.e_phnum && header.e_phoff + i * sizeof(Elf64_Phdr) < file.size(); ++i) {
    Elf64_Phdr segment{};
    file.copy(reinterpret_cast<char*>(&segment), sizeof segment,
              header.e_phoff + i * sizeof segment);
    end = std::max<std::size_t>(end, segment.p_offset + segment.p_filesz);
  }
  return file.substr(0, end);
}

/// By a flag of its own, or by a function that it takes from a shared library.
Framework framework_in(std::string_view bytes) {
  const auto has_any = [&](std::initializer_list<std::string_view> texts) {
    return std::ranges::any_of(texts, [&](std::string_view text) { return has_text(bytes, text); });
  };
  if (has_any({"This program contains tests written using Google Test",
               "_ZN7testing8internal23MakeAndRegisterTestInfo"}))
    return Framework::googletest;
  if (has_any({"dt-list-test-cases", "_ZN7doctest6detail7regTest"})) return Framework::doctest;
  if (has_any({"--list-test-names-only"})) return Framework::catch2;
  return has_any({"--list-listeners", "_ZN5Catch7AutoRegC"}) ? Framework::catch3 : Framework::none;
}

Executable inspect_file(const std::filesystem::path& path) {
  std::error_code unreadable;
  const std::size_t size = std::filesystem::file_size(path, unreadable);
  const Descriptor file(unreadable ? -1 : open(path.c_str(), O_RDONLY | O_CLOEXEC));
  void* mapped = mmap(nullptr, size, PROT_READ, MAP_PRIVATE, file.get(), 0);
  if (mapped == MAP_FAILED) return {};
  const std::string_view bytes(static_cast<const char*>(mapped), size);
  Executable executable;
  if (bytes.starts_with(ELFMAG)) {
    executable.has_hooks =
        has_text(loaded_part(bytes), {"libjostle_hooks.so", sizeof "libjostle_hooks.so"});
    executable.is_static = !executable.has_hooks && has_text(bytes, "__tsan_init") &&
                           !has_text(bytes, "ThreadSanitizer");
    if (executable.has_hooks) executable.framework = framework_in(loaded_part(bytes));
  } else if (has_text(bytes.substr(0, 1000), "temporary wrapper script for .libs/")) {
    executable = inspect_file(path.parent_path() / ".libs" / path.filename());
  }
  munmap(mapped, size);
  return executable;
}

}  // namespace

const Executable& inspect_executable(const std::string& path) {
  static std::map<std::string, Executable> known;
  const auto [entry, is_new] = known.try_emplace(path);
  if (is_new) entry->second = inspect_file(path);
  return entry->second;
}

std::string project_folder_of(const std::string& executable) {
  namespace fs = std::filesystem;
  constexpr std::string_view key = "CMAKE_HOME_DIRECTORY:INTERNAL=";
  static std::map<fs::path, std::string> known;
  std::error_code error;
  const fs::path start = fs::weakly_canonical(executable, error).parent_path();
  const auto [entry, is_new] = known.try_emplace(start, fs::current_path(error));
  for (fs::path folder = start; is_new && folder.has_relative_path();
       folder = folder.parent_path()) {
    std::ifstream cache(folder / "CMakeCache.txt");
    for (std::string line; std::getline(cache, line);) {
      if (line.starts_with(key))
        return entry->second = fs::weakly_canonical(line.substr(key.size()), error);
    }
    if (fs::exists(folder / ".git", error)) return entry->second = folder;
  }
  return entry->second;
}

}  // namespace jostle
