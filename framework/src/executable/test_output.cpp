#include "executable/test_output.hpp"

#include <fcntl.h>
#include <regex.h>
#include <sys/mman.h>

#include <cstdio>
#include <cstring>

#include "history/lines.hpp"
#include "support/error.hpp"

namespace jostle {
namespace {

/// What a test prints beyond this is written, and not read.
constexpr std::size_t most_output = std::size_t{64} << 20;

bool has_match(const std::string& pattern, std::string_view text) {
  regex_t compiled;
  if (pattern.empty() || regcomp(&compiled, pattern.c_str(), REG_EXTENDED | REG_NOSUB) != 0)
    return false;
  const bool matches = regexec(&compiled, std::string(text).c_str(), 0, nullptr, 0) == 0;
  regfree(&compiled);
  return matches;
}

/// Without those that the framework prints for every test.
std::vector<std::string> lines_around(std::string_view text, std::size_t at,
                                      const FrameworkOutput& framework) {
  constexpr std::size_t before = 1000;
  constexpr std::size_t beyond = 4000;
  constexpr std::size_t longest = 500;
  const std::size_t first = at <= before ? 0 : text.rfind('\n', at - before) + 1;
  std::vector<std::string> lines;
  if (first > 0) lines.emplace_back("...");
  std::string_view rest = text.substr(first);
  while (!rest.empty() && text.size() - rest.size() < at + beyond) {
    const std::string_view line = rest.substr(0, rest.find('\n'));
    rest.remove_prefix(std::min(rest.size(), line.size() + 1));
    const auto starts_it = [&](std::string_view start) {
      return !start.empty() && trim(line).starts_with(start);
    };
    if (!trim(line).empty() && !line.ends_with(" host application.") &&
        std::ranges::none_of(framework.boilerplate, starts_it))
      lines.emplace_back(line.substr(0, longest));
  }
  if (!rest.empty()) lines.emplace_back("...");
  return lines;
}

}  // namespace

TestOutput::TestOutput(const TestRequest& request)
    : request_(request), file_(memfd_create("output", MFD_CLOEXEC | MFD_ALLOW_SEALING)) {
  // A test that opens /dev/stdout must not cut off what is mapped.
  const bool is_made = ftruncate(file_.get(), most_output) == 0 &&
                       fcntl(file_.get(), F_ADD_SEALS, F_SEAL_SHRINK) == 0;
  const void* memory = mmap(nullptr, most_output, PROT_READ, MAP_SHARED, file_.get(), 0);
  if (!is_made || memory == MAP_FAILED)
    reject("cannot make a file for a test's output: {}", std::strerror(errno));
  mapped_ = static_cast<const char*>(memory);
}

std::string_view TestOutput::text() const {
  const auto length = static_cast<std::size_t>(std::max<off_t>(0, lseek(file_.get(), 0, SEEK_CUR)));
  return {mapped_, std::min(length, most_output - 1)};
}

void TestOutput::clear() {
  const off_t length = lseek(file_.get(), 0, SEEK_CUR);
  if (length > 0) fallocate(file_.get(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, length);
  lseek(file_.get(), 0, SEEK_SET);
}

void TestOutput::capture() const {
  const Descriptor nothing(open("/dev/null", O_RDONLY | O_CLOEXEC));
  dup2(nothing.get(), STDIN_FILENO);
  for (const int stream : {STDOUT_FILENO, STDERR_FILENO}) dup2(file_.get(), stream);
  // As on a terminal, so that a run which hangs has said all that it had to say.
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
}

bool TestOutput::has_failed_check() {
  if (framework_.failure.empty() || mapped_[searched_] == 0) return false;
  const std::size_t from = searched_ - std::min(searched_, framework_.failure.size());
  searched_ += strnlen(mapped_ + searched_, most_output - 1 - searched_);
  return std::string_view(mapped_ + from, searched_ - from).find(framework_.failure) !=
         std::string_view::npos;
}

std::optional<std::string> TestOutput::failure(int status) const {
  constexpr int all_skipped_in_catch3 = 4;
  const bool is_skipped =
      (status != 0 && status == request_.skip_status) || has_match(request_.skips_with, text()) ||
      (request_.framework == Framework::catch3 && status == all_skipped_in_catch3 &&
       text().find(framework_.failure) == std::string_view::npos);
  if (is_skipped) return std::nullopt;
  if (has_match(request_.fails_with, text())) return "output that fits its FAIL_REGULAR_EXPRESSION";
  if (request_.passes_with.empty())
    return status == 0 ? std::nullopt : std::optional(fmt::format("exit status {}", status));
  if (has_match(request_.passes_with, text())) return std::nullopt;
  return "output that does not fit its PASS_REGULAR_EXPRESSION";
}

bool TestOutput::lacks_test() const {
  return !framework_.no_test.empty() && text().find(framework_.no_test) != std::string_view::npos;
}

void TestOutput::add_to(Finding& finding) const {
  constexpr std::size_t lines_of_a_message = 6;
  constexpr std::size_t longest_message = 300;
  const std::string_view all = text();
  const std::size_t check = framework_.failure.empty() ? all.npos : all.find(framework_.failure);
  const std::size_t at = check != all.npos ? check : all.rfind(": Assertion `");
  finding.output = join(lines_around(all, std::min(at, all.size()), framework_), "\n");
  if (at == all.npos || finding.kind != Trouble::crash) return;
  std::vector<std::string> message =
      lines_around(all.substr(all.rfind('\n', at) + 1), 0, framework_);
  message.resize(std::min(message.size(), check == all.npos ? 1 : lines_of_a_message));
  for (std::string& line : message) line = trim(line);
  std::string words = join(message, " ");
  if (const std::string folder = request_.project_folder + "/"; words.starts_with(folder))
    words.erase(0, folder.size());
  finding.witness.reason += " It said: " + printable(words.substr(0, longest_message)) +
                            (words.size() > longest_message ? "..." : "");
}

}  // namespace jostle
