#include "result/statistics.hpp"

#include <doctest/doctest.h>

namespace jostle::testing {

TEST_CASE("the Mann-Whitney test gives the exact share of orders that are as extreme") {
  CHECK(mann_whitney_p({1, 2, 3}, {4, 5, 6}) == doctest::Approx(2.0 / 20));
  CHECK(mann_whitney_p({1, 2, 4}, {3, 5, 6}) == doctest::Approx(4.0 / 20));
  CHECK(mann_whitney_p({7, 8, 9, 10}, {1, 2}) == doctest::Approx(2.0 / 15));
  CHECK(mann_whitney_p({1, 1, 1}, {1, 1, 1}) == doctest::Approx(1));
}

}  // namespace jostle::testing
