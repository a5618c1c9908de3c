#include <jostle/program.hpp>

#include "pool.hpp"

const jostle::Scenario scenario = jostle::Program("pool", [] {
  std::atomic<int> done{0};
  {
    ThreadPool pool(2);
    pool.submit([&] { ++done; });
  }
  jostle::expect(done == 1);
});
