#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "result/kind.hpp"
#include "result/place.hpp"
#include "result/verification.hpp"

// What `--weaken` found. Orders are named as in C++: "acq_rel". Only a CAS has one for failure.
namespace jostle {

/// Orders for a site that lead to a fault.
struct RefutedOrder {
  std::string order;
  std::string failure_order;
  Kind kind;
  std::string reason;
  std::string replay;
  std::string command = {};
};

namespace order_basis {
inline const std::string verified = "verified";
inline const std::string not_refuted = "not refuted";
inline const std::string undecided = "too little was tried to drop seq_cst";
inline const std::string untried = "never ran beside another thread";
}  // namespace order_basis

/// The advice for one atomic operation of the source.
struct OrderAdvice {
  Place place;
  std::uint32_t column = 0;
  std::string source;
  /// "load", "store", "update", "cas" or "fence".
  std::string operation;
  std::string order;
  std::string failure_order;
  std::string weakest;
  std::string weakest_failure;
  /// One of `order_basis`.
  std::string basis;
  /// The advice lets a store pass an earlier load, which the model never does.
  bool load_buffering = false;
  /// It takes seq_cst from a store whose loads keep theirs.
  bool mixes_seq_cst = false;
  std::vector<RefutedOrder> next_weaker = {};
};

struct Weakening {
  /// The subject fails as it is written, and the advice is what mends it.
  bool strengthens = false;
  /// The advice has survived as a whole, and each step below it is refuted.
  bool complete = false;
  std::uint64_t trials = 0;
  /// What the advice survived as a whole.
  std::uint64_t rounds = 0;
  std::optional<Verification> verification;
  /// Why it is not complete.
  std::string gap;
};

}  // namespace jostle
