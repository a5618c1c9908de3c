#pragma once

#include <cstdint>

#include "check/models/machine.hpp"
#include "check/search/dead_ends.hpp"
#include "check/search/frontier.hpp"
#include "check/search/lookahead.hpp"

// The general search for a legal order of calls.
namespace jostle {

inline constexpr std::string_view out_of_time = "out of time";
inline constexpr std::string_view out_of_memory = "out of memory";

struct SearchSettings {
  Lookahead* lookahead = nullptr;
  /// Gives up after about this many calls have been looked at.
  std::uint64_t work = UINT64_MAX;
  /// If there is no legal order, `Decision::order` is then the longest legal start of one.
  bool wants_order = false;
  /// Gives up after about this much work that has brought it no further.
  std::uint64_t patience = UINT64_MAX;
};

/// Depth-first search for a legal order, after Wing and Gong, with Lowe's memory of dead ends.
/// Exact for any model and order. Keeps its buffers from one run to the next.
class Search {
 public:
  Decision run(const Part& part, Machine& machine, const Budget& budget,
               const SearchSettings& settings = {});

 private:
  struct Frame {
    /// Its choices are those from here to the next frame's.
    std::size_t first_choice;
    std::size_t next_choice;
    /// A choice that is as good as any other was taken, so there is nothing to remember.
    bool forced;
  };

  void open_frame();
  bool advance();
  void retreat();
  bool try_take(std::uint32_t index);
  void put_back(std::uint32_t index);
  bool has_earlier_twin(const Frame& frame, std::size_t choice) const;
  void note_dead_end();
  Fingerprint position() const { return taken_ + machine_->fingerprint(); }
  std::size_t bytes() const;

  Part part_;
  Machine* machine_ = nullptr;
  Lookahead* lookahead_ = nullptr;
  Frontier frontier_;
  DeadEnds dead_ends_;
  BigVector<Frame> frames_;
  Indices choices_;
  Indices path_;
  /// Of the finished calls on the path.
  Fingerprint taken_;
  std::size_t finished_taken_ = 0;

  Indices longest_;
  std::size_t longest_finished_ = 0;
  /// `longest_` and `path_` agree this far.
  std::size_t agreeing_ = 0;
  Indices stuck_;
};

}  // namespace jostle
