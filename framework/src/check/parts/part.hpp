#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "check/parts/order.hpp"
#include "jostle/guarantee.hpp"
#include "support/deadline.hpp"

// A part of a history with the order that a condition puts on its calls, and the decision on it.
namespace jostle {

using Indices = BigVector<std::uint32_t>;

/// Happens-before among calls, which unlike real time has no spans.
struct Causality {
  std::size_t threads = 0;
  /// Of each call, ascending.
  std::vector<Time> invocations;
  /// For each call and thread: that thread's latest event which happens before the invocation.
  std::vector<Time> known;

  bool orders(const Call& a, const Call& b) const {
    const auto place = static_cast<std::size_t>(std::ranges::lower_bound(invocations, b.invoked) -
                                                invocations.begin());
    return a.returned <= known[place * threads + a.thread];
  }
};

/// Some calls and the order that they have to keep: what every checker is asked about.
struct Part {
  std::span<const Call> calls;
  /// Empty if time orders nothing.
  std::span<const Span> spans;
  /// See `tight_spans`.
  std::span<const Span> tight;
  /// Whether each thread's order is kept beside the spans.
  bool program_order = false;
  /// See transactions.hpp.
  bool transactions = false;
  /// With program order and no spans: a further order to keep.
  const Causality* causality = nullptr;

  bool precedes(std::size_t a, std::size_t b) const {
    if (causality != nullptr && causality->orders(calls[a], calls[b])) return true;
    if (!spans.empty() && spans[a].precedes(spans[b])) return true;
    return program_order && a < b && calls[a].thread == calls[b].thread && !calls[a].pending();
  }
};

/// A part that owns its calls.
struct Excerpt {
  BigVector<Call> calls;
  Spans spans;
  Spans tight;
  bool program_order = false;
  bool transactions = false;
  const Causality* causality = nullptr;
  /// Where each call stands in the part that it was taken from.
  Indices origin;

  Excerpt() = default;
  /// `indices` ascend.
  Excerpt(const Part& source, Indices indices);

  Part part() const { return {calls, spans, tight, program_order, transactions, causality}; }
  /// A further excerpt, whose `origin` points where this one's does.
  Excerpt narrowed(Indices indices) const;
  void make_pending(std::size_t index);
};

/// The indices below `count` that pass.
template <class Predicate>
Indices indices_where(std::size_t count, const Predicate& passes) {
  Indices indices;
  for (std::uint32_t i = 0; i < count; ++i) {
    if (passes(i)) indices.push_back(i);
  }
  return indices;
}

struct Budget {
  Instant deadline = Instant::max();
  /// For the tables of the searches, together.
  std::size_t bytes = std::size_t{2} << 30;
  std::size_t workers = 1;
};

struct Decision {
  Verdict verdict = Verdict::unknown;
  /// How it was decided, or why it was not.
  std::string_view method;
  /// If asked for: a legal order, without the pending calls that it drops.
  Indices order = {};
  /// Calls near a violation, as a hint for finding a witness.
  Indices suspects = {};
  /// It holds only with the skew bound's benefit of the doubt, which does not compose.
  bool by_slack = false;
};

}  // namespace jostle
