#include "check/decide/segments.hpp"

#include <numeric>

namespace jostle {

Segments::Segments(const Part& part, const Model& model, std::size_t shortest)
    : part_(part), anchored_(!model.is_container()), starts_{0} {
  const auto count = static_cast<std::uint32_t>(part.calls.size());
  std::uint32_t busy_until = 0;
  std::int64_t elements = 0;
  for (std::uint32_t i = 0; i + 1 < count && busy_until != Span::open; ++i) {
    const Call& call = part.calls[i];
    const bool starts_alone = i == 0 || busy_until < part.spans[i].first;
    busy_until = std::max(busy_until, part.spans[i].last);
    if (!observes(call)) elements += is_put(call.op) ? 1 : -1;
    const bool known = anchored_ ? starts_alone && fixes_state(call) && !call.given : elements == 0;
    if (known && busy_until < part.spans[i + 1].first && i + 1 - starts_.back() >= shortest)
      starts_.push_back(i + 1);
  }
  starts_.push_back(count);
}

Excerpt Segments::operator[](std::size_t segment) const {
  const bool has_anchor = anchored_ && segment > 0;
  const std::uint32_t first = starts_[segment] - (has_anchor ? 1 : 0);
  Indices indices(starts_[segment + 1] - first);
  std::iota(indices.begin(), indices.end(), first);
  Excerpt excerpt(part_, std::move(indices));
  if (has_anchor) excerpt.calls[0].given = true;
  return excerpt;
}

}  // namespace jostle
