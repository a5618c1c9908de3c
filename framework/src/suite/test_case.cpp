#include "suite/test_case.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <cstdlib>
#include <cstring>

namespace jostle {

void TestCase::enter() const {
  if (!folder.empty() && chdir(folder.c_str()) != 0) {
    fmt::print(stderr, "cannot work in {}: {}\n", folder, std::strerror(errno));
    _exit(127);
  }
  for (const std::string& setting : environment) {
    const std::size_t equals = setting.find('=');
    equals == setting.npos ? unsetenv(setting.c_str())
                           : setenv(setting.substr(0, equals).c_str(), &setting[equals + 1], 1);
  }
}

}  // namespace jostle
