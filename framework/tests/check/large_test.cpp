// Past a size, passes over a history are shared among threads, and its arrays are mapped and
// reused.
#include <stdexcept>

#include "check/common.hpp"
#include "support/parallel.hpp"
#include "support/sort.hpp"

namespace jostle::testing {
namespace {

constexpr std::size_t large = 300'007;

}  // namespace

TEST_CASE("a large sort is stable, for narrow keys and wide ones") {
  for (const int dropped_bits : {54, 40, 0}) {
    Random random(1);
    std::vector<std::int64_t> keys(large);
    for (std::int64_t& key : keys) key = static_cast<std::int64_t>(random.next()) >> dropped_bits;
    const auto key_of = [&](std::uint32_t i) { return keys[i]; };
    Indices expected = indices_where(large, [](std::uint32_t) { return true; });
    std::ranges::stable_sort(expected, {}, key_of);
    CHECK(std::ranges::equal(sorted_order(large, key_of), expected));
  }
}

TEST_CASE("calls are sorted stably, however far they are from their places") {
  for (const std::uint32_t disorder : {4U, 60U, 100'000U}) {
    Random random(disorder);
    History history;
    history.threads_known = false;
    for (std::uint32_t i = 0; i < 5000; ++i) {
      Call& call = history.calls.emplace_back();
      call.invoked = (i + random.below(disorder)) / 2;
      call.line = i;
    }
    BigVector<Call> expected = history.calls;
    std::ranges::stable_sort(expected, {}, &Call::invoked);
    settle_order(history);
    CHECK(std::ranges::equal(history.calls, expected, {}, &Call::line, &Call::line));
  }
}

TEST_CASE("blocks cover each index once, and the earliest failure is the one reported") {
  std::vector<int> visits(large);
  in_blocks(large, 3, [&](std::size_t first, std::size_t end) {
    for (std::size_t i = first; i < end; ++i) ++visits[i];
  });
  CHECK(std::ranges::count(visits, 1) == large);
  const auto fail = [](std::size_t first, std::size_t end) {
    if (end > 1000) throw std::runtime_error(std::to_string(std::max<std::size_t>(first, 1000)));
  };
  CHECK_THROWS_WITH(in_blocks(large, 3, fail), "1000");
  CHECK(any_index(large, [](std::size_t i) { return i == large - 1; }));
  CHECK_FALSE(any_index(large, [](std::size_t i) { return i == large; }));
}

TEST_CASE("large arrays that come and go never share memory") {
  Random random(1);
  std::array<BigVector<std::size_t>, 6> arrays;
  for (int round = 0; round < 60; ++round) {
    const std::size_t which = random.below(arrays.size());
    arrays.at(which) = BigVector<std::size_t>(large * random.below(5), which);
    for (std::size_t i = 0; i < arrays.size(); ++i)
      REQUIRE(std::ranges::count(arrays.at(i), i) == std::ssize(arrays.at(i)));
  }
}

}  // namespace jostle::testing
