#include "support/files.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <filesystem>

#include "support/descriptor.hpp"
#include "support/error.hpp"

namespace jostle {
namespace {

bool write_in_place(const std::string& path, std::string_view content) {
  const Descriptor file(open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666));
  return file.get() >= 0 && write_all(file.get(), content);
}

}  // namespace

BigVector<char> read_file(const std::string& path) {
  const Descriptor file(path == "-" ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY | O_CLOEXEC));
  struct stat status {};
  if (file.get() < 0 || fstat(file.get(), &status) != 0) {
    reject("cannot open: {}", std::strerror(errno));
  }
  BigVector<char> content;
  // One spare byte lets the read that finds the end happen without growing.
  content.reserve(std::max<std::size_t>(static_cast<std::size_t>(status.st_size) + 1, 4096));
  const std::size_t most_at_once =
      S_ISREG(status.st_mode) ? std::size_t{1} << 30 : std::size_t{1} << 16;
  for (;;) {
    const std::size_t size = content.size();
    if (size == content.capacity()) content.reserve(2 * size);
    content.resize(std::min(content.capacity(), size + most_at_once));
    const ssize_t got = read(file.get(), content.data() + size, content.size() - size);
    if (got < 0 && errno != EINTR) reject("cannot read: {}", std::strerror(errno));
    content.resize(size + static_cast<std::size_t>(std::max<ssize_t>(got, 0)));
    if (got == 0) return content;
  }
}

void write_file(const std::string& path, std::string_view content) {
  if (path == "-") return print_out(content);
  struct stat status {};
  // Renaming onto a device or a link would replace it.
  const bool special = lstat(path.c_str(), &status) == 0 && !S_ISREG(status.st_mode);
  const std::string draft = special ? path : fmt::format("{}.{}.part", path, getpid());
  if (write_in_place(draft, content) && (special || rename(draft.c_str(), path.c_str()) == 0)) {
    return;
  }
  const int cause = errno;
  if (!special) unlink(draft.c_str());
  reject("cannot write {}: {}", path, std::strerror(cause));
}

void prepare_folder(const std::string& path) {
  std::error_code error;
  std::filesystem::create_directories(path, error);
  if (error) reject("cannot create the folder {}: {}", path, error.message());
  const std::string probe = fmt::format("{}/.probe.{}", path, getpid());
  if (!write_in_place(probe, "")) reject("cannot write in {}: {}", path, std::strerror(errno));
  unlink(probe.c_str());
}

void print_out(std::string_view text) {
  if (!write_all(STDOUT_FILENO, text)) {
    reject("cannot write to standard output: {}", std::strerror(errno));
  }
}

}  // namespace jostle
