#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

// The machine's CPUs, and pinning threads to them.
namespace jostle {

enum class Placement : std::uint8_t {
  /// One thread a core, before any core gets a second.
  cores,
  /// Both hardware threads of a core, before the next core.
  siblings,
  /// Each thread on another NUMA node than the one before.
  numa,
};

constexpr std::string_view name_of(Placement placement) {
  if (placement == Placement::cores) return "cores";
  return placement == Placement::siblings ? "siblings" : "numa";
}

/// The CPUs that this process may use.
class Topology {
 public:
  struct Cpu {
    /// As the operating system numbers it.
    unsigned number = 0;
    unsigned core = 0;
    unsigned node = 0;
  };

  /// This machine, or the one that a synthetic hwloc description such as "node:2 core:4 pu:2"
  /// gives.
  explicit Topology(const std::string& synthetic = {});

  /// Keeps only the CPUs of a list such as "0,2-5". Rejects one that is not allowed.
  void restrict_to(const std::string& list);
  /// Neighbours in the machine are neighbours here.
  const std::vector<Cpu>& cpus() const { return cpus_; }
  /// All CPUs, in the order in which threads get them.
  std::vector<unsigned> order(Placement placement) const;
  /// Whether the machine has what the placement is about.
  bool offers(Placement placement) const;
  /// Whether the environment told hwloc what the machine is like. Only CPUs that exist are kept.
  bool is_described() const { return is_described_; }
  /// Keeps the calling thread to all of `cpus()`.
  void confine() const;

 private:
  bool is_described_ = false;
  std::vector<Cpu> cpus_;
};

/// Pins the calling thread. False unless it then runs there, and can run nowhere else.
bool pin_to(unsigned cpu);

/// "0-3,8"
std::string cpu_list(const std::vector<unsigned>& cpus);

}  // namespace jostle
