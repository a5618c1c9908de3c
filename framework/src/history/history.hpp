#pragma once

#include <array>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "jostle/value.hpp"
#include "support/big_vector.hpp"

// Calls and histories: what threads asked of objects, when, and what they were answered.
namespace jostle {

using Time = std::int64_t;
/// The return time of a pending call.
inline constexpr Time never = std::numeric_limits<Time>::max();
/// Stamps lie within this distance of 0, which leaves room to add a skew bound.
inline constexpr Time farthest_time = never / 16 * 15;
inline constexpr Time largest_skew = never / 32;

/// What a call means to its model. Several method names can share one.
enum class Op : std::uint8_t {
  put,
  put_wait,
  take,
  take_wait,
  peek,
  write,
  read,
  cas,
  inc,
  count,
  add,
  remove,
  contains,
  map_put,
  map_exchange,
  map_insert,
  map_get,
  map_remove,
  map_erase,
  text_put,
  text_append,
  text_get,
  acquire,
  release,
  custom,
  custom_read,
};

struct Call {
  Time invoked = 0;
  Time returned = never;
  std::array<Value, 2> arguments;
  Value response;
  std::uint32_t thread = 0;
  std::uint32_t object = 0;
  /// Of the invocation in a text file, else 0.
  std::uint32_t line = 0;
  std::uint16_t method = 0;
  /// Set when the history is bound to its models.
  Op op = Op::custom;
  /// Set where the calls before this one are left out: it is believed, and fixes the state.
  bool given : 1 = false;
  /// It may have overlapped another call on its object. Set only for models that ask.
  bool contended : 1 = false;

  bool pending() const { return returned == never; }
};

inline constexpr std::uint32_t no_transaction = UINT32_MAX;

/// How a run was recorded.
struct Recording {
  std::string clock;
  std::string fences;
  std::uint64_t seed = 0;
  std::uint64_t round = 0;
};

/// Calls are sorted by invocation, and each thread's calls are in program order. A call precedes
/// the later calls of its thread, and any call invoked more than `skew` after it returned.
struct History {
  BigVector<Call> calls;
  std::vector<std::string> threads;
  std::vector<std::string> objects;
  std::vector<std::string> methods;
  std::vector<std::string> texts;
  /// The model that the file names, if any.
  std::string model;
  /// Jepsen's registers start as nil, ours as 0.
  bool starts_nil = false;
  Time skew = 0;
  /// False if the times only give each thread's program order.
  bool timed = true;
  /// False if the file does not say which thread made a call.
  bool threads_known = true;
  std::optional<Recording> recording;
  std::vector<std::string> transactions;
  /// For each call; empty if no call names a transaction.
  BigVector<std::uint32_t> transaction_of;

  std::uint32_t transaction_at(std::size_t call) const {
    return transaction_of.empty() ? no_transaction : transaction_of[call];
  }
};

/// "3", "void", "empty", or a string in quotes.
std::string to_text(Value value, const std::vector<std::string>& texts);
/// "(3)"
std::string arguments_text(const Call& call, const History& history);
/// "enq(3)"
std::string invocation_text(const Call& call, const History& history);
/// "deq() -> 3", with the object's name in front where the history has several.
std::string call_text(const Call& call, const History& history);
/// A, B, ..., Z, AA, AB, ...
std::string thread_name(std::size_t index);

/// Sorts the calls by invocation, and rejects a thread whose calls overlap.
void settle_order(History& history);

}  // namespace jostle
