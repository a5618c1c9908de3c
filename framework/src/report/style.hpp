#pragma once

#include <cstdint>
#include <string>

namespace jostle {

enum class Tone : std::uint8_t { plain, strong, faint, good, bad, open };

/// How results are written as text.
struct TextStyle {
  /// Every finding in full, with all its steps.
  bool is_verbose = false;
  bool has_colour = false;

  /// With colour if standard output is a terminal that has it, and NO_COLOR is not set.
  static TextStyle for_output(bool is_verbose);
  std::string paint(Tone tone, const std::string& text) const;
};

/// Results name sources from the project's folder. This rewrites each "file:line" in a text to lead
/// there from the working directory, as editors need it.
std::string with_local_paths(const std::string& text, const std::string& project_folder);

}  // namespace jostle
