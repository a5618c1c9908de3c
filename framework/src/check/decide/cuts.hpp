#pragma once

#include <cstdint>

#include "check/models/model.hpp"
#include "check/parts/part.hpp"

// Ways to make a part smaller. Each turns a legal order of the part into a legal order of what is
// left, so a violation of what is left is a sound reason for a violation of the part.
namespace jostle {

/// For each call, a number shared by the calls that may be deleted together, or `must_stay`. Units
/// are numbered from 0 as they appear, and any set of them may go.
struct Units {
  static constexpr std::uint32_t must_stay = UINT32_MAX;
  Indices of_call;
  std::uint32_t count = 0;
};

/// All calls on one object, or on one key of it.
Units key_units(const Part& part, const Models& models);
/// All calls about one element or register value, where no other call can depend on them.
Units element_units(const Part& part, const Models& models);
/// Each call that changes nothing.
Units observer_units(const Part& part, const Models& models);
/// Each pending write to a register that could explain nothing.
Units idle_write_units(const Part& part, const Models& models);

/// Of containers and read/write registers: the suspects, and the calls about their values. Other
/// objects stay whole if they have a suspect.
Indices around_suspects(const Part& part, const Indices& suspects, const Models& models);

/// The history as it stood when call `end` was invoked. Needs spans.
Excerpt cut_after(const Excerpt& excerpt, std::size_t end);
/// The history from a call on that fixes the state. Needs spans, one object and one key.
Excerpt cut_before(const Excerpt& excerpt, std::size_t anchor);

}  // namespace jostle
