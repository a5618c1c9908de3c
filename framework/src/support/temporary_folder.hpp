#pragma once

#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <string>

#include "support/error.hpp"

namespace jostle {

/// A new folder, which goes with this object. All have paths of the same length.
class TemporaryFolder {
 public:
  TemporaryFolder() {
    std::error_code missing;
    path_ =
        std::filesystem::absolute(std::filesystem::temp_directory_path(missing) / "jostle-XXXXXX")
            .lexically_normal();
    if (missing || mkdtemp(path_.data()) == nullptr)
      reject("cannot make a temporary folder: {}",
             missing ? missing.message() : std::strerror(errno));
  }
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;
  ~TemporaryFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  const std::string& path() const { return path_; }

 private:
  std::string path_;
};

}  // namespace jostle
