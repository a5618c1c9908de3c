#include "support/captured_output.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>

namespace jostle {

CapturedOutput::CapturedOutput() : file_(memfd_create("output", MFD_CLOEXEC)) {}

void CapturedOutput::clear() const {
  if (lseek(file_.get(), 0, SEEK_CUR) > 0 && ftruncate(file_.get(), 0) == 0)
    lseek(file_.get(), 0, SEEK_SET);
}

void CapturedOutput::capture() const {
  for (const int stream : {STDOUT_FILENO, STDERR_FILENO}) dup2(file_.get(), stream);
  std::setvbuf(stdout, nullptr, _IONBF, 0);
}

std::string CapturedOutput::tail() const {
  constexpr off_t most = 2000;
  const off_t first = std::max<off_t>(0, lseek(file_.get(), 0, SEEK_CUR) - most);
  std::string text(most, 0);
  text.resize(static_cast<std::size_t>(
      std::max<ssize_t>(0, pread(file_.get(), text.data(), text.size(), first))));
  text.erase(text.find_last_not_of('\n') + 1);
  if (first > 0) text.replace(0, text.find('\n') == text.npos ? 0 : text.find('\n'), "...");
  return text;
}

}  // namespace jostle
