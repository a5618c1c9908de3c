#pragma once

#include <string>

#include "engines/common/test_request.hpp"

// What the file of an executable says of it.

namespace jostle {

struct Executable {
  /// Whether jostle-cc has linked it. For a script of libtool's, this is about the real one.
  bool has_hooks = false;
  /// It has them, but no loader can replace them.
  bool is_static = false;
  Framework framework = Framework::none;
};

/// A file that cannot be read has no hooks.
const Executable& inspect_executable(const std::string& path);

/// The folder that its sources are named from: that of its CMake project, or else its checkout, or
/// else the current one.
std::string project_folder_of(const std::string& executable);

}  // namespace jostle
