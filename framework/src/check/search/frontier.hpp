#pragma once

#include <cstdint>
#include <vector>

#include "check/parts/part.hpp"

namespace jostle {

/// Which calls may come next, as a search takes calls and puts them back in reverse order.
class Frontier {
 public:
  void reset(const Part& part);
  void take(std::uint32_t call);
  void put_back(std::uint32_t call);

  /// Whether only pending calls are left.
  bool finished() const { return left_ == 0; }
  /// Appends the finished calls that no remaining call precedes.
  void collect(BigVector<std::uint32_t>& out);
  /// The same for pending calls that can change the state. `collect` must come first.
  void collect_pending(BigVector<std::uint32_t>& out) const;
  /// One bit for each pending call that is taken.
  const std::vector<std::uint64_t>& pending_taken() const { return pending_taken_; }
  /// The calls that `collect` and `collect_pending` looked at.
  std::uint64_t work() const { return work_; }

 private:
  struct Node {
    std::uint32_t previous;
    /// For a pending call, its place in `pending_`.
    std::uint32_t next;
    /// The thread's finished call before this one, if program order is kept.
    std::uint32_t before_in_thread;
    bool taken;
  };

  bool thread_allows(std::uint32_t call) const {
    return nodes_[nodes_[call].before_in_thread].taken &&
           (part_.causality == nullptr || causality_allows(call));
  }
  bool causality_allows(std::uint32_t call) const;

  Part part_;
  /// A linked list of the remaining finished calls, closed by a last node that counts as taken.
  BigVector<Node> nodes_;
  std::uint32_t end_ = 0;
  std::size_t left_ = 0;
  /// The last instant at which the next call can take effect.
  std::uint32_t horizon_ = 0;
  /// With program order alone, the list holds only each thread's next call.
  bool heads_only_ = false;
  BigVector<std::uint32_t> after_in_thread_;
  std::vector<std::uint32_t> latest_of_thread_;
  std::vector<std::uint32_t> pending_;
  std::vector<std::uint64_t> pending_taken_;
  mutable std::uint64_t work_ = 0;
};

}  // namespace jostle
