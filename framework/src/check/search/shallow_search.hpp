#pragma once

#include "check/models/model.hpp"
#include "check/parts/part.hpp"

namespace jostle {

/// Looks for a linearization of one object's calls, straight from their stamps. It remembers no
/// dead ends and soon gives up, so it can only accept; but most recorded rounds need no more, and
/// it takes a fraction of the time. Keeps its buffers from one run to the next.
class ShallowSearch {
 public:
  /// Whether it is worth a try before the exact methods.
  static bool suits(const History& history, const Model& model);
  /// If it finds an order, that keeps each thread's own too.
  bool finds_order(const History& history, const Model& model);
  /// The same for an order that keeps nothing but the spans. It tries only for a few calls.
  bool finds_order(const History& history, const Model& model, std::span<const Span> spans);
  /// Whether each call gives its response in this order.
  bool is_legal(const History& history, const Model& model, std::span<const std::uint32_t> order);
  /// After it has found one.
  Indices order() const;

 private:
  /// Of a container: its size, and where its next element is.
  struct State {
    std::int64_t word;
    std::uint32_t next;
  };
  struct Step {
    State before;
    std::uint32_t call;
    std::uint32_t thread;
    /// How many better choices were passed over, or `forced`.
    std::uint32_t rank;
  };
  static constexpr std::uint32_t none = UINT32_MAX;
  static constexpr std::uint32_t forced = UINT32_MAX;
  static constexpr std::size_t most_threads = 16;

  void begin(const History& history, const Model& model);
  /// Calls `use` with the model's family as a constant.
  template <class Use>
  static bool with_family(const Model& model, const Use& use);
  template <Family Kind>
  void apply(std::uint32_t index);
  template <Family Kind>
  bool search(Time skew, std::size_t threads);
  /// Takes a legal call that changes nothing, or else the choice of this rank. False if there is
  /// none.
  template <Family Kind>
  bool advance(std::uint32_t rank, Time skew, std::size_t threads);
  template <Family Kind>
  bool is_legal(const Call& call) const;
  template <Family Kind>
  void take(std::uint32_t thread, std::uint32_t rank);
  template <Family Kind>
  Time due(std::uint32_t index);

  std::span<const Call> calls_;
  std::span<const Span> spans_;
  std::size_t capacity_ = 0;
  State state_{};
  /// Each thread's next call.
  std::array<std::uint32_t, most_threads> heads_{};
  Indices next_in_thread_;
  /// Of a queue, its elements in turn. Of a stack, for each push the one beneath it.
  Indices links_;
  /// For each put, when its element leaves; `never` until that has been looked up.
  std::vector<Time> exits_;
  BigVector<Step> steps_;
  std::size_t taken_ = 0;
};

}  // namespace jostle
