#include "support/topology.hpp"

#include <hwloc.h>
#include <sched.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdlib>
#include <map>
#include <memory>
#include <set>

#include "support/error.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

/// The kernel is asked directly, since hwloc binds nothing on a machine that was described to it.
class CpuSet {
 public:
  static CpuSet of_this_thread() {
    CpuSet set;
    sched_getaffinity(0, bytes, set.bits_.data());
    return set;
  }
  void add(unsigned cpu) { CPU_SET_S(cpu, bytes, bits_.data()); }
  bool has(unsigned cpu) const { return CPU_ISSET_S(cpu, bytes, bits_.data()); }
  int count() const { return CPU_COUNT_S(bytes, bits_.data()); }
  bool apply() const { return sched_setaffinity(0, bytes, bits_.data()) == 0; }

 private:
  std::array<cpu_set_t, 8> bits_{};
  static constexpr std::size_t bytes = sizeof bits_;
};

/// Deals the CPUs out: the first of each group, then the second of each, and so on.
void interleave(std::vector<Topology::Cpu>& cpus, unsigned Topology::Cpu::*group) {
  std::map<unsigned, unsigned> seen;
  std::map<unsigned, unsigned> rank;
  for (const Topology::Cpu& cpu : cpus) rank[cpu.number] = seen[cpu.*group]++;
  std::ranges::stable_sort(cpus, {}, [&](const Topology::Cpu& cpu) { return rank[cpu.number]; });
}

unsigned parse_cpu(std::string_view text, const std::string& list) {
  unsigned cpu = 0;
  text = trim(text);
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), cpu);
  if (error != std::errc() || end != text.data() + text.size()) {
    reject("--cpus: {} is not a list such as 0,2-5", excerpt_of(list));
  }
  return cpu;
}

}  // namespace

Topology::Topology(const std::string& synthetic) {
  // The plugins are for devices. They are slow to load, and bring thread-locals that slow the
  // fibers.
  setenv("HWLOC_PLUGINS_PATH", "", 0);
  hwloc_topology_t machine = nullptr;
  if (hwloc_topology_init(&machine) != 0) throw std::bad_alloc();
  const std::unique_ptr<hwloc_topology, void (*)(hwloc_topology_t)> owner(machine,
                                                                          hwloc_topology_destroy);
  if ((!synthetic.empty() && hwloc_topology_set_synthetic(machine, synthetic.c_str()) != 0) ||
      hwloc_topology_load(machine) != 0) {
    reject("hwloc cannot load the topology {}",
           synthetic.empty() ? "of this machine" : excerpt_of(synthetic));
  }
  is_described_ = hwloc_topology_is_thissystem(machine) == 0;
  const CpuSet allowed = CpuSet::of_this_thread();
  for (hwloc_obj_t unit = nullptr;
       (unit = hwloc_get_next_obj_by_type(machine, HWLOC_OBJ_PU, unit)) != nullptr;) {
    if (synthetic.empty() && !allowed.has(unit->os_index)) continue;
    hwloc_obj_t core = hwloc_get_ancestor_obj_by_type(machine, HWLOC_OBJ_CORE, unit);
    cpus_.push_back({unit->os_index, (core != nullptr ? core : unit)->logical_index,
                     static_cast<unsigned>(hwloc_bitmap_first(unit->nodeset))});
  }
  if (cpus_.empty())
    reject("hwloc finds no CPU that this process may use{}",
           is_described_ ? "; unset HWLOC_XMLFILE and HWLOC_SYNTHETIC" : "");
}

void Topology::restrict_to(const std::string& list) {
  std::set<unsigned> wanted;
  for (std::size_t start = 0; start <= list.size();) {
    const std::string_view range =
        std::string_view(list).substr(start, list.find(',', start) - start);
    start += range.size() + 1;
    const std::size_t dash = range.find('-');
    const unsigned first = parse_cpu(range.substr(0, dash), list);
    const unsigned last =
        dash == std::string_view::npos ? first : parse_cpu(range.substr(dash + 1), list);
    if (last < first) reject("--cpus: the range {} runs backwards", excerpt_of(range));
    for (unsigned cpu = first; cpu <= last; ++cpu) {
      if (std::ranges::count(cpus_, cpu, &Cpu::number) == 0) {
        reject("--cpus: CPU {} is not allowed; this process may use {}", cpu,
               cpu_list(order(Placement::siblings)));
      }
      wanted.insert(cpu);
    }
  }
  std::erase_if(cpus_, [&](const Cpu& cpu) { return !wanted.contains(cpu.number); });
}

std::vector<unsigned> Topology::order(Placement placement) const {
  std::vector<Cpu> cpus = cpus_;
  if (placement != Placement::siblings) interleave(cpus, &Cpu::core);
  if (placement == Placement::numa) interleave(cpus, &Cpu::node);
  std::vector<unsigned> numbers(cpus.size());
  std::ranges::transform(cpus, numbers.begin(), &Cpu::number);
  return numbers;
}

bool Topology::offers(Placement placement) const {
  if (placement == Placement::siblings)
    return std::ranges::adjacent_find(cpus_, {}, &Cpu::core) != cpus_.end();
  return placement == Placement::cores ||
         std::ranges::count(cpus_, cpus_[0].node, &Cpu::node) < std::ssize(cpus_);
}

bool pin_to(unsigned cpu) {
  CpuSet only;
  only.add(cpu);
  return only.apply() && CpuSet::of_this_thread().count() == 1 &&
         sched_getcpu() == static_cast<int>(cpu);
}

void Topology::confine() const {
  CpuSet all;
  for (const Cpu& cpu : cpus_) all.add(cpu.number);
  all.apply();
}

std::string cpu_list(const std::vector<unsigned>& cpus) {
  std::vector<std::string> ranges;
  const std::set<unsigned> sorted(cpus.begin(), cpus.end());
  for (const unsigned cpu : sorted) {
    if (cpu == 0 || !sorted.contains(cpu - 1)) {
      ranges.push_back(std::to_string(cpu));
    } else if (!sorted.contains(cpu + 1)) {
      ranges.back() += "-" + std::to_string(cpu);
    }
  }
  return join(ranges, ",");
}

}  // namespace jostle
