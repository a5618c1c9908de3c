#pragma once

#include <cstdint>
#include <vector>

#include "support/random.hpp"
#include "workload/prefix_calls.hpp"
#include "workload/subject.hpp"

// Makes the random plans that threads follow in a round.
namespace jostle {

struct Shape {
  std::size_t threads = 2;
  /// For each thread, apart from the filling before and the read-out after.
  std::size_t calls = 8;
  /// Whether the object may be filled first, and is read out at the end.
  bool framed = true;
  /// If set, the plan has its prefix, of which the last `racing_calls` are left to the threads.
  const WarmStart* start = nullptr;
  std::uint32_t racing_calls = 1;
  /// The plan's `room`, or 0 for as much as it needs.
  std::uint32_t room = 0;
  /// Whether the read-out takes all of the prefix's elements too.
  bool empties = false;
};

/// Makes plans that differ in method mix, roles, keys, values and pauses.
class Planner {
 public:
  explicit Planner(const Subject& subject);

  /// The same `random` gives the same plan. Reuses the memory of `plan`.
  void plan(Shape shape, Random random, Plan& plan);

  /// Ends a plan whose keys are 1 and 2 with a barrier, and a read-out by one thread.
  void add_read_out(Plan& plan);

  /// No plan of this shape makes more calls, or has more actions.
  std::size_t most_calls(Shape shape) const;

 private:
  using Methods = std::vector<std::uint16_t>;

  void choose_values(Shape shape);
  void choose_keys(std::uint32_t count);
  void start_warm(const Shape& shape);
  void plan_equal_calls(std::size_t calls);
  void plan_closing(std::size_t calls);
  void fill_first();
  void plan_phase(std::size_t calls);
  void plan_waiting_roles(std::size_t calls, std::uint16_t object);
  void plan_self_financed(std::size_t calls, std::uint16_t object);
  std::size_t reader_near(std::size_t thread) const;
  void read_out();
  void read_out_by(std::size_t thread, bool first);
  void add_call(std::size_t thread, std::uint16_t method, std::uint16_t object);
  void add_barrier();
  std::uint32_t argument(Argument kind);
  std::uint16_t pause();
  std::uint16_t any_object() {
    return static_cast<std::uint16_t>(objects_ == 1 ? 0 : random_.below(objects_));
  }
  /// The methods on one side that wait, or those that do not.
  const Methods& methods(Side side, bool waiting) const;
  std::uint16_t surest(Side side) const;

  const Subject& subject_;
  const std::vector<MethodInfo>& infos_;
  PrefixCalls prefix_calls_{subject_};
  std::uint16_t objects_;
  std::array<Methods, 6> by_side_;

  Plan* plan_ = nullptr;
  Random random_{0};
  std::uint32_t values_made_ = 0;
  std::uint32_t value_factor_ = 1;
  std::uint32_t value_mask_ = 0;
  std::vector<std::uint32_t> keys_;
  std::uint32_t longest_pause_ = 0;
  std::vector<std::uint32_t> stored_;
  /// For each thread and object, the calls that may have added an element.
  std::vector<std::uint32_t> added_;
  std::vector<std::uint32_t> weights_;
  Methods menu_;
  /// Those of the prefix that the read-out is to take.
  std::uint32_t prefix_elements_ = 0;
};

}  // namespace jostle
