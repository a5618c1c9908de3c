#include "check/parts/part.hpp"

#include "support/sort.hpp"

namespace jostle {
namespace {

Spans select(std::span<const Span> spans, const Indices& indices) {
  if (spans.empty()) return {};
  Spans selected = gather(spans, indices);
  renumber(selected);
  return selected;
}

}  // namespace

Excerpt::Excerpt(const Part& source, Indices indices)
    : calls(gather(source.calls, indices)),
      spans(select(source.spans, indices)),
      tight(select(source.tight, indices)),
      program_order(source.program_order),
      transactions(source.transactions),
      causality(source.causality),
      origin(std::move(indices)) {}

Excerpt Excerpt::narrowed(Indices indices) const {
  Excerpt result(part(), std::move(indices));
  for (std::uint32_t& index : result.origin) index = origin[index];
  return result;
}

void Excerpt::make_pending(std::size_t index) {
  calls[index].returned = never;
  calls[index].response = Value();
  if (!spans.empty()) spans[index].last = Span::open;
  if (!tight.empty()) tight[index].last = Span::open;
}

}  // namespace jostle
