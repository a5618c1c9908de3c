#include "report/style.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <array>
#include <cstdlib>
#include <filesystem>

#include "support/text.hpp"

namespace jostle {

TextStyle TextStyle::for_output(bool is_verbose) {
  const auto variable = [](const char* name) {
    const char* value = std::getenv(name);
    return std::string_view(value == nullptr ? "" : value);
  };
  return {is_verbose,
          isatty(STDOUT_FILENO) != 0 && variable("NO_COLOR").empty() && variable("TERM") != "dumb"};
}

std::string TextStyle::paint(Tone tone, const std::string& text) const {
  constexpr std::array codes{"", "1", "2", "32", "1;31", "33"};
  if (!has_colour || tone == Tone::plain || text.empty()) return text;
  return fmt::format("\033[{}m{}\033[0m", codes.at(static_cast<std::size_t>(tone)), text);
}

std::string with_local_paths(const std::string& text, const std::string& project_folder) {
  namespace fs = std::filesystem;
  std::error_code error;
  const fs::path here = fs::current_path(error);
  if (project_folder.empty() || error || here == project_folder) return text;
  std::string local;
  std::size_t copied = 0;
  for (std::size_t colon = text.find(':'); colon < text.size() - 1;
       colon = text.find(':', colon + 1)) {
    const std::size_t start = text.find_last_of(" \n(", colon) + 1;
    if (!is_digit(text[colon + 1]) || start < copied || text[start] == '/') continue;
    const fs::path file = fs::path(project_folder) / text.substr(start, colon - start);
    if (!fs::is_regular_file(file, error)) continue;
    const std::string near = file.lexically_relative(here);
    local += text.substr(copied, start - copied) +
             printable(near.size() < file.native().size() ? near : file.native());
    copied = colon;
  }
  return local + text.substr(copied);
}

}  // namespace jostle
