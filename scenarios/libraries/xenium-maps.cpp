#include <cassert>  // xenium needs it, and does not include it.
#include <jostle/jostle.hpp>
#include <optional>
#include <xenium/harris_michael_hash_map.hpp>
#include <xenium/harris_michael_list_based_set.hpp>
#include <xenium/reclamation/generic_epoch_based.hpp>
#include <xenium/vyukov_hash_map.hpp>

using namespace jostle;
using Epochs = xenium::policy::reclaimer<xenium::reclamation::epoch_based<>>;

// Their headers call these two lock-free.
using List = xenium::harris_michael_list_based_set<int, Epochs>;
const Scenario list = Set<List, int>("xenium-list-set")
                          .add([](List& set, int key) { return set.emplace(key); })
                          .remove([](List& set, int key) { return set.erase(key); })
                          .contains(&List::contains)
                          .claims(linearizable, lock_free);

using Harris = xenium::harris_michael_hash_map<int, int, Epochs, xenium::policy::buckets<2>>;
const Scenario harris =
    Map<Harris, int, int>("xenium-harris-map")
        .insert([](Harris& map, int key, int value) { return map.emplace(key, value); })
        .get([](Harris& map, int key) {
          auto found = map.find(key);
          return found == map.end() ? std::nullopt : std::optional(found->second);
        })
        .erase([](Harris& map, int key) { return map.erase(key); })
        .claims(linearizable, lock_free);

// Its header says that updates lock a bucket, and that reading is lock-free.
// Known: an update that changes nothing unlocks with a relaxed store. Whoever reads that store is
// not ordered after the updates before it.
using Vyukov = xenium::vyukov_hash_map<int, int, Epochs>;
const Scenario vyukov =
    Map<Vyukov, int, int>("xenium-vyukov-map")
        .create([] { return Vyukov(2); })
        .insert([](Vyukov& map, int key, int value) { return map.emplace(key, value); })
        .get([](Vyukov& map, int key) {
          Vyukov::accessor found;
          return map.try_get_value(key, found) ? std::optional(*found) : std::nullopt;
        })
        .erase([](Vyukov& map, int key) { return map.erase(key); })
        .claims(linearizable)
        .known_to_violate(race_free, weak_memory_safe);
