#include "run/test_frameworks.hpp"

#include <algorithm>
#include <exception>
#include <span>
#include <utility>
#include <vector>

#include "jostle/program.hpp"

namespace jostle {
namespace {

std::vector<detail::TestFramework>& frameworks() {
  static std::vector<detail::TestFramework> all;
  return all;
}

struct Nesting {
  std::span<const detail::TestFramework> left;
  const std::function<void()>& work;
  /// A framework would catch it.
  std::exception_ptr error = {};
};

void enter_next(void* argument) {
  Nesting& nesting = *static_cast<Nesting*>(argument);
  while (!nesting.left.empty()) {
    const detail::TestFramework enter =
        std::exchange(nesting.left, nesting.left.subspan(1)).front();
    if (enter != nullptr) return enter(enter_next, argument);
  }
  try {
    nesting.work();
  } catch (...) {
    nesting.error = std::current_exception();
  }
}

}  // namespace

bool detail::register_test_framework(TestFramework framework) {
  frameworks().push_back(framework);
  return true;
}

void within_test_frameworks(const std::function<void()>& work) {
  Nesting nesting{frameworks(), work};
  enter_next(&nesting);
  if (nesting.error) std::rethrow_exception(nesting.error);
}

bool has_unheard_test_framework() { return std::ranges::count(frameworks(), nullptr) > 0; }

}  // namespace jostle
