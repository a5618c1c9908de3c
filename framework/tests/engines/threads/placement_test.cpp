#include <doctest/doctest.h>

#include <filesystem>
#include <fstream>

#include "engines/threads/calibration.hpp"
#include "support/cpu_quota.hpp"
#include "support/error.hpp"

namespace jostle::testing {

TEST_CASE("each placement orders the CPUs its own way") {
  Topology topology("pack:2 [numa] core:2 pu:2");
  using Cpus = std::vector<unsigned>;
  CHECK(topology.order(Placement::siblings) == Cpus{0, 1, 2, 3, 4, 5, 6, 7});
  CHECK(topology.order(Placement::cores) == Cpus{0, 2, 4, 6, 1, 3, 5, 7});
  CHECK(topology.order(Placement::numa) == Cpus{0, 4, 2, 6, 1, 5, 3, 7});
  topology.restrict_to("0,2-3");
  CHECK(cpu_list(topology.order(Placement::cores)) == "0,2-3");
  CHECK_FALSE(topology.offers(Placement::numa));
  CHECK_THROWS_AS(topology.restrict_to("1"), InputError);
}

TEST_CASE("the skew bound covers any two CPUs, and a counter that runs backwards is given up") {
  CHECK(judge_counter(std::vector<Exchange>{{30, 50}}, 1, 0).skew == 50);
  CHECK(judge_counter(std::vector<Exchange>{{30, 50}, {70, 10}}, 1, 0).skew == 120);
  const Calibration broken = judge_counter(std::vector<Exchange>{{300, -200}}, 1, 0);
  CHECK(broken.clock == Clock::monotonic);
  CHECK_FALSE(broken.fallback_reason.empty());
}

TEST_CASE("a coarse counter may hide an offset of one step") {
  CHECK(judge_counter(std::vector<Exchange>{{0, 0}}, 1, 40).skew == 40);
  CHECK(judge_counter(std::vector<Exchange>{{0, 300}}, 40, 1).clock == Clock::monotonic);
}

TEST_CASE("the tightest quota of the process's control groups counts") {
  std::string root = std::filesystem::temp_directory_path() / "jostle-XXXXXX";
  REQUIRE(mkdtemp(root.data()) != nullptr);
  const auto write = [&](const std::string& path, const char* text) {
    std::filesystem::create_directories(std::filesystem::path(root + path).parent_path());
    std::ofstream(root + path) << text;
  };
  write("/proc/self/cgroup", "3:cpu,cpuacct:/job\n0::/a/b\n");
  write("/sys/fs/cgroup/a/b/cpu.max", "max 100000\n");
  write("/sys/fs/cgroup/cpu,cpuacct/job/cpu.cfs_quota_us", "-1\n");
  write("/sys/fs/cgroup/cpu,cpuacct/job/cpu.cfs_period_us", "1000\n");
  CHECK_FALSE(cpu_quota(root));
  write("/sys/fs/cgroup/a/cpu.max", "150000 100000\n");
  CHECK(cpu_quota(root) == 1.5);
  write("/sys/fs/cgroup/cpu,cpuacct/job/cpu.cfs_quota_us", "500\n");
  CHECK(cpu_quota(root) == 0.5);
  std::filesystem::remove_all(root);
}

}  // namespace jostle::testing
