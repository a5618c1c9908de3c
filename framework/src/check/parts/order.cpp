#include "check/parts/order.hpp"

#include "support/parallel.hpp"

namespace jostle {
namespace {

/// On entry `last` is the index of the first call that this one precedes. Invocations with no
/// return between them become one instant.
void ends_to_instants(Spans& spans) {
  for (Span& span : spans) span.first = 0;
  for (const Span& span : spans) {
    if (span.last < spans.size()) spans[span.last].first = 1;
  }
  std::uint32_t instant = 0;
  for (Span& span : spans) span.first = instant += span.first;
  for (Span& span : spans) {
    if (span.last != Span::open) span.last = spans[span.last - 1].first;
  }
}

void instants_to_ends(Spans& spans) {
  for (std::size_t i = 0; i < spans.size(); ++i) {
    Span& span = spans[i];
    if (span.last == Span::open) continue;
    span.last = static_cast<std::uint32_t>(
        first_beyond(i, spans.size(), [&](std::size_t j) { return span.precedes(spans[j]); }));
  }
}

/// The latest return so far, and the latest by any other thread than that one's.
class LatestReturns {
 public:
  void add(const Call& call) {
    if (call.thread != thread_) others_ = std::max(others_, std::min(call.returned, latest_));
    if (call.returned > latest_) {
      latest_ = call.returned;
      thread_ = call.thread;
    }
  }
  Time overall() const { return latest_; }
  Time apart_from(std::uint32_t thread) const { return thread == thread_ ? others_ : latest_; }

 private:
  Time latest_ = -never;
  Time others_ = -never;
  std::uint32_t thread_ = 0;
};

}  // namespace

void real_time_spans(const History& history, Spans& spans) {
  const BigVector<Call>& calls = history.calls;
  spans.assign(calls.size(), {});
  // A compact copy keeps the searches in cache where many threads overlap.
  BigVector<Time> invoked(calls.size());
  for_each_index(calls.size(), [&](std::size_t i) { invoked[i] = calls[i].invoked; });
  for_each_index(calls.size(), [&](std::size_t i) {
    if (calls[i].pending()) return;
    const Time end = calls[i].returned + history.skew;
    spans[i].last = static_cast<std::uint32_t>(
        first_beyond(i, calls.size(), [&](std::size_t j) { return invoked[j] > end; }));
  });
  ends_to_instants(spans);
}

void tight_spans(const History& history, const Spans& real_time, Spans& tight) {
  tight.clear();
  if (!history.threads_known) return;
  std::vector<std::uint32_t> latest(history.threads.size(), Span::open);
  for (std::uint32_t i = 0; i < history.calls.size(); ++i) {
    const Call& call = history.calls[i];
    std::uint32_t& previous = latest[call.thread];
    if (previous != Span::open && !real_time[previous].precedes(real_time[i])) {
      if (tight.empty()) {
        tight = real_time;
        instants_to_ends(tight);
      }
      tight[previous].last = std::min(tight[previous].last, i);
    }
    if (!call.pending()) previous = i;
  }
  if (!tight.empty()) ends_to_instants(tight);
}

std::size_t quiescent_spans(std::span<const Call> calls, const History& history, Spans& spans) {
  spans.resize(calls.size());
  LatestReturns returns;
  std::uint32_t period = 0;
  std::size_t other = 0;  // The next call by another thread than the one at hand.
  for (std::size_t i = 0; i < calls.size(); ++i) {
    const Call& call = calls[i];
    bool quiet = i > 0 && returns.overall() != never;
    if (quiet && returns.overall() + history.skew >= call.invoked) {
      // The skew bound does not apply between the calls of one thread.
      for (other = std::max(other, i);
           other < calls.size() && calls[other].thread == call.thread;) {
        ++other;
      }
      quiet = history.threads_known &&
              returns.apart_from(call.thread) + history.skew < call.invoked &&
              (other == calls.size() || returns.overall() + history.skew < calls[other].invoked);
    }
    if (quiet) ++period;
    spans[i] = {period, call.pending() ? Span::open : period};
    returns.add(call);
  }
  return calls.empty() ? 0 : period + 1;
}

void mark_contention(History& history) {
  struct Activity {
    LatestReturns returns;
    /// Calls of one thread, which no call of another has come after.
    std::vector<Call*> latest;
  };
  std::vector<Activity> objects(history.objects.size());
  for (Call& call : history.calls) {
    auto& [returns, latest] = objects[call.object];
    const Time busy_until =
        history.threads_known ? returns.apart_from(call.thread) : returns.overall();
    call.contended = !history.timed || busy_until >= call.invoked - history.skew;
    if (!latest.empty() && (latest[0]->thread != call.thread || !history.threads_known)) {
      for (Call* earlier : latest)
        earlier->contended |= earlier->returned >= call.invoked - history.skew;
      latest.clear();
    }
    latest.push_back(&call);
    returns.add(call);
  }
}

void renumber(Spans& spans) {
  instants_to_ends(spans);
  ends_to_instants(spans);
}

}  // namespace jostle
