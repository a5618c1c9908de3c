#include "check/monitors/leftovers.hpp"

#include "support/sort.hpp"

namespace jostle {
namespace {

/// A leftover is in the way of this call if it is surely in before `window.first`, and its level is
/// above `level`.
struct Obstacle {
  std::int64_t level;
  Span window;
  std::uint32_t call;
};

BigVector<Obstacle> obstacles_of(const Elements& elements, Family family) {
  BigVector<Obstacle> obstacles;
  for (const std::uint32_t empty : elements.empties)
    obstacles.push_back({-1, elements.spans[empty], empty});
  for (std::uint32_t index = 0; index < elements.all.size(); ++index) {
    const Element& element = elements.all[index];
    if (family == Family::queue) {
      const std::uint32_t seen_by = elements.seen_by(element);
      if (seen_by != elements.end)
        obstacles.push_back({-1, {element.in.first, seen_by}, element.put});
      continue;
    }
    const std::int64_t level = family == Family::stack ? element.in.last : index;
    if (element.take != no_call) obstacles.push_back({level, element.out, element.take});
    for (const std::uint32_t peek : elements.peeks_of(element)) {
      obstacles.push_back({level, elements.window_of_peek(peek, element), peek});
    }
  }
  return gather<Obstacle>(obstacles, sorted_order(obstacles.size(), [&](std::uint32_t i) {
                            return obstacles[i].level;
                          }));
}

}  // namespace

BigVector<Leftover> leftovers_by_deadline(const Elements& elements, Family family) {
  const BigVector<Element>& all = elements.all;
  const auto level_of = [&](std::uint32_t index) -> std::int64_t {
    return family == Family::stack ? all[index].in.first : index;
  };
  const Indices staying =
      indices_where(all.size(), [&](std::uint32_t i) { return all[i].take == no_call; });
  const BigVector<Obstacle> obstacles = obstacles_of(elements, family);
  // A Fenwick tree: of the obstacles so far that start after an instant, the one that ends first.
  BigVector<std::uint64_t> earliest(elements.end + 2, UINT64_MAX);
  BigVector<Leftover> leftovers;
  auto next = obstacles.begin();
  for (const std::uint32_t position :
       sorted_order(staying.size(), [&](std::uint32_t i) { return level_of(staying[i]); })) {
    const std::uint32_t index = staying[position];
    for (; next != obstacles.end() && next->level < level_of(index); ++next) {
      const std::uint64_t entry = std::uint64_t{next->window.last} << 32 | next->call;
      for (std::size_t at = next->window.first; at > 0; at &= at - 1)
        earliest[at] = std::min(earliest[at], entry);
    }
    std::uint64_t entry = UINT64_MAX;
    for (std::size_t at = all[index].in.last + 1; at < earliest.size(); at += at & -at)
      entry = std::min(entry, earliest[at]);
    leftovers.push_back(
        {index, static_cast<std::uint32_t>(entry >> 32), static_cast<std::uint32_t>(entry)});
  }
  return gather<Leftover>(leftovers, sorted_order(leftovers.size(), [&](std::uint32_t i) {
                            return std::int64_t{std::min(leftovers[i].deadline, elements.end)}
                                       << 31 |
                                   all[leftovers[i].element].in.last;
                          }));
}

}  // namespace jostle
