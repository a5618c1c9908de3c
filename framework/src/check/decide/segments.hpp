#pragma once

#include "check/models/model.hpp"
#include "check/parts/part.hpp"

namespace jostle {

/// The calls on one object and key, cut at quiescent points where every order has the same state:
/// where a container is empty, or after a call that overlaps no other and fixes the state.
class Segments {
 public:
  /// No segment but the last has fewer than `shortest` calls.
  Segments(const Part& part, const Model& model, std::size_t shortest);

  std::size_t size() const { return starts_.size() - 1; }
  /// A segment that needs the call before it to set its state starts with that call as given.
  Excerpt operator[](std::size_t segment) const;

 private:
  Part part_;
  bool anchored_;
  Indices starts_;
};

}  // namespace jostle
