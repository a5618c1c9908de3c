#include "support/process.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/mman.h>

#include <csignal>
#include <cstring>

#include "support/text.hpp"

namespace jostle {
namespace {

/// Of a fixed size, so that a subject which prints without end cannot use up the memory.
int capture_file(off_t size) {
  const int file = memfd_create("capture", MFD_CLOEXEC | MFD_ALLOW_SEALING);
  if (ftruncate(file, size) == 0) fcntl(file, F_ADD_SEALS, F_SEAL_GROW);
  return file;
}

std::string captured(const Descriptor& file) {
  std::string text(static_cast<std::size_t>(std::max<off_t>(0, lseek(file.get(), 0, SEEK_CUR))),
                   '\0');
  text.resize(static_cast<std::size_t>(
      std::max<ssize_t>(0, pread(file.get(), text.data(), text.size(), 0))));
  return text;
}

}  // namespace

Process::Process(const std::vector<std::string>& words, const std::function<void()>& prepare)
    : output_(capture_file(64 << 20)), errors_(capture_file(1 << 20)), child_([&] {
        dup2(output_.get(), STDOUT_FILENO);
        dup2(errors_.get(), STDERR_FILENO);
        for (const int stop : {SIGINT, SIGTERM}) std::signal(stop, SIG_DFL);
        prepare();
        become(words);
      }) {}

void Process::become(const std::vector<std::string>& words) {
  std::vector<char*> arguments(words.size() + 1);
  for (std::size_t i = 0; i < words.size(); ++i) arguments[i] = const_cast<char*>(words[i].c_str());
  execvp(arguments[0], arguments.data());
  fmt::print(stderr, "cannot run it: {}\n", std::strerror(errno));
  _exit(127);
}

std::string Process::output() const { return captured(output_); }

std::string Process::complaint() const {
  const std::string text = captured(errors_);
  const std::string_view trimmed = trim(text);
  return printable(trimmed.substr(trimmed.rfind('\n') + 1).substr(0, 300));
}

}  // namespace jostle
