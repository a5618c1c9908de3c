#include "result/reach.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/text.hpp"

namespace jostle {

void Reach::add(const std::vector<Site>& more) {
  for (const Site& site : more) {
    auto known = std::ranges::lower_bound(lines, site.place, {}, &Site::place);
    if (known == lines.end() || known->place != site.place) known = lines.insert(known, site);
    known->executed |= site.executed;
    known->contended |= site.contended;
  }
  sites = lines.size();
  contended = static_cast<std::uint64_t>(std::ranges::count(lines, true, &Site::contended));
  unreached.clear();
  for (const Site& site : lines) {
    if (!site.executed) unreached.push_back(site.place);
  }
  executed = sites - unreached.size();
}

std::string Reach::text() const {
  constexpr std::size_t most_named = 6;
  std::vector<std::string> names;
  for (const Place& place : unreached) {
    if (names.size() < most_named) names.push_back(place.text());
  }
  if (unreached.size() > most_named)
    names.push_back(fmt::format("and {} more", unreached.size() - most_named));
  return fmt::format("{} of {} ran{}", executed, counted(sites, "atomic site"),
                     names.empty() ? "" : "; never: " + join(names, ", "));
}

}  // namespace jostle
