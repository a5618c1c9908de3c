#include <filesystem>

#include "check/known_verdicts.hpp"

namespace jostle::testing {

TEST_CASE("Jepsen's public histories get their known verdicts" *
          doctest::skip(!std::filesystem::exists(JOSTLE_HISTORIES "/etcd"))) {
  for (const std::string folder : {"/etcd", "/kv", "/knossos"})
    CHECK(check_known_verdicts(JOSTLE_HISTORIES + folder) > 0);
}

}  // namespace jostle::testing
