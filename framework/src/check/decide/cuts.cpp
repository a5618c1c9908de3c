#include "check/decide/cuts.hpp"

#include <map>
#include <optional>
#include <set>
#include <unordered_map>
#include <unordered_set>

#include "support/random.hpp"

namespace jostle {
namespace {

/// An object, and a key or a value in it.
using Place = std::pair<std::uint32_t, std::int64_t>;

struct PlaceHash {
  std::size_t operator()(Place place) const {
    return mix(static_cast<std::uint64_t>(place.second)) + place.first;
  }
};

template <class PlaceOf>
Units units_by(const Part& part, const PlaceOf& place_of) {
  Units units{Indices(part.calls.size(), Units::must_stay)};
  std::unordered_map<Place, std::uint32_t, PlaceHash> numbers;
  for (std::uint32_t i = 0; i < part.calls.size(); ++i) {
    if (const std::optional<Place> place = place_of(i)) {
      units.of_call[i] = numbers.try_emplace(*place, units.count).first->second;
      units.count = static_cast<std::uint32_t>(numbers.size());
    }
  }
  return units;
}

std::optional<Place> place_if(bool condition, std::uint32_t object, std::int64_t what) {
  return condition ? std::optional(Place{object, what}) : std::nullopt;
}

bool is_failed_cas(const Call& call) { return call.op == Op::cas && observes(call); }

/// An element helps to explain a report of full unless it surely left before or came after.
void pin_fillers(const Part& part, std::set<Place>& pinned) {
  const Indices fulls = indices_where(
      part.calls.size(), [&](std::uint32_t i) { return part.calls[i].response == Value::full(); });
  constexpr std::size_t most_compared = 8;
  for (const std::uint32_t full : fulls) {
    const std::uint32_t object = part.calls[full].object;
    if (fulls.size() > most_compared) {
      pinned.insert({object, Value().bits()});
      continue;
    }
    std::unordered_map<std::int64_t, std::int64_t> inside;
    for (std::uint32_t i = 0; i < part.calls.size(); ++i) {
      const Call& call = part.calls[i];
      if (call.object != object || element_of(call).is_none()) continue;
      if (is_put(call.op) && !part.precedes(full, i)) ++inside[element_of(call).bits()];
      if (is_take(call.op) && part.precedes(i, full)) --inside[element_of(call).bits()];
    }
    for (const auto& [element, count] : inside) {
      if (count > 0) pinned.insert({object, element});
    }
  }
}

/// Adds to `kept` the nearest call that stores each value which is seen more than it is stored, so
/// that no witness shows a value from nowhere which the history does supply.
Indices with_sources(const Excerpt& excerpt, std::vector<bool> kept, bool look_back) {
  struct Need {
    std::int64_t takes_beyond_stores = 0;
    bool stored = false;
  };
  std::unordered_map<Place, Need, PlaceHash> needs;
  const std::size_t count = excerpt.calls.size();
  for (std::size_t i = 0; i < count; ++i) {
    const Call& call = excerpt.calls[i];
    if (!kept[i] || value_seen(call).is_none()) continue;
    Need& need = needs[{call.object, value_seen(call).bits()}];
    need.takes_beyond_stores += is_take(call.op) ? 1 : 0;
  }
  for (const bool adding : {false, true}) {
    for (std::size_t step = 0; step < count; ++step) {
      const std::size_t i = look_back ? count - 1 - step : step;
      if (kept[i] == adding) continue;
      const auto found =
          needs.find({excerpt.calls[i].object, value_stored(excerpt.calls[i]).bits()});
      if (found == needs.end()) continue;
      Need& need = found->second;
      if (need.stored && need.takes_beyond_stores <= 0) continue;
      kept[i] = need.stored = true;
      --need.takes_beyond_stores;
    }
  }
  return indices_where(count, [&](std::uint32_t i) { return kept[i]; });
}

}  // namespace

Units key_units(const Part& part, const Models& models) {
  return units_by(part, [&](std::uint32_t i) {
    const Call& call = part.calls[i];
    return place_if(true, call.object,
                    models[call.object]->has_keys() ? call.arguments[0].bits() : 0);
  });
}

Units element_units(const Part& part, const Models& models) {
  // With no value, a place pins its whole object.
  std::set<Place> pinned;
  pin_fillers(part, pinned);
  for (const Call& call : part.calls) {
    if (call.given) pinned.insert({call.object, element_of(call).bits()});
    if (is_failed_cas(call)) pinned.insert({call.object, Value().bits()});
    if (call.op != Op::cas) continue;
    for (const Value argument : call.arguments) pinned.insert({call.object, argument.bits()});
  }
  return units_by(part, [&](std::uint32_t i) {
    const Call& call = part.calls[i];
    const Model& model = *models[call.object];
    const Value element = element_of(call);
    const bool free = (model.is_container() || model.family == Family::register_) &&
                      !element.is_none() && !pinned.contains({call.object, element.bits()}) &&
                      !pinned.contains({call.object, Value().bits()});
    return place_if(free, call.object, element.bits());
  });
}

Units observer_units(const Part& part, const Models& /*models*/) {
  Units units{Indices(part.calls.size(), Units::must_stay)};
  for (std::size_t i = 0; i < part.calls.size(); ++i) {
    if (observes(part.calls[i])) units.of_call[i] = units.count++;
  }
  return units;
}

Units idle_write_units(const Part& part, const Models& /*models*/) {
  std::set<Place> needed;
  std::multimap<Place, Place> leads_from;
  std::vector<Place> open;
  for (const Call& call : part.calls) {
    if (is_failed_cas(call)) return {Indices(part.calls.size(), Units::must_stay)};
    if (!call.given) open.emplace_back(call.object, value_seen(call).bits());
    if (call.op == Op::cas && call.pending()) {
      leads_from.insert(
          {{call.object, call.arguments[1].bits()}, {call.object, call.arguments[0].bits()}});
    }
  }
  while (!open.empty()) {
    const Place value = open.back();
    open.pop_back();
    if (!needed.insert(value).second) continue;
    for (auto [from, end] = leads_from.equal_range(value); from != end; ++from) {
      open.push_back(from->second);
    }
  }
  // They go as one unit: a pending CAS may need a write that nothing else does.
  return units_by(part, [&](std::uint32_t i) {
    const Call& call = part.calls[i];
    const bool writes = call.pending() && (call.op == Op::write || call.op == Op::cas);
    return place_if(writes && !needed.contains({call.object, value_stored(call).bits()}), 0, 0);
  });
}

Indices around_suspects(const Part& part, const Indices& suspects, const Models& models) {
  std::unordered_set<Place, PlaceHash> places;
  std::vector<bool> objects(models.size());
  const auto place_of = [&](const Call& call) {
    const Value what = models[call.object]->has_keys() ? call.arguments[0] : element_of(call);
    return Place{call.object, what.bits()};
  };
  for (const std::uint32_t suspect : suspects) {
    objects[part.calls[suspect].object] = true;
    places.insert(place_of(part.calls[suspect]));
  }
  std::vector<bool> indivisible(models.size());
  for (const Call& call : part.calls) {
    const bool counts = call.op == Op::inc || call.op == Op::count;
    if (call.op == Op::cas || counts || call.op >= Op::acquire || call.given) {
      indivisible[call.object] = true;
    }
  }
  Indices sorted = suspects;
  std::ranges::sort(sorted);
  return indices_where(part.calls.size(), [&](std::uint32_t i) {
    const Call& call = part.calls[i];
    if (!objects[call.object]) return false;
    if (indivisible[call.object] && !models[call.object]->has_keys()) return true;
    const Place place = place_of(call);
    if (place.second != Value().bits()) return places.contains(place);
    if (call.pending()) return is_take(call.op);
    return call.response == Value::empty() && std::ranges::binary_search(sorted, i);
  });
}

Excerpt cut_after(const Excerpt& excerpt, std::size_t end) {
  const Span cut = excerpt.spans[end];
  Excerpt whole = excerpt;
  std::vector<bool> kept(excerpt.calls.size());
  for (std::size_t i = 0; i < kept.size(); ++i) {
    if (i >= end || !excerpt.spans[i].precedes(cut)) whole.make_pending(i);
    kept[i] = i < end && !(whole.calls[i].pending() && observes(whole.calls[i]));
  }
  return whole.narrowed(with_sources(whole, std::move(kept), false));
}

Excerpt cut_before(const Excerpt& excerpt, std::size_t anchor) {
  const Part part = excerpt.part();
  std::vector<bool> kept(part.calls.size());
  for (std::size_t i = 0; i < kept.size(); ++i) {
    const bool concurrent = i != anchor && !part.precedes(anchor, i);
    kept[i] = !part.precedes(i, anchor) && !(concurrent && observes(part.calls[i]));
  }
  const Indices indices = with_sources(excerpt, kept, true);
  Excerpt result = excerpt.narrowed(indices);
  for (std::size_t i = 0; i < indices.size(); ++i) {
    const std::uint32_t index = indices[i];
    if (index == anchor || !kept[index]) {
      result.calls[i].given = true;
    } else if (!part.precedes(anchor, index)) {
      result.make_pending(i);
    }
  }
  return result;
}

}  // namespace jostle
