#include <oneapi/tbb/concurrent_hash_map.h>

#include <jostle/jostle.hpp>
#include <optional>

using namespace jostle;
using TbbMap = tbb::concurrent_hash_map<int, int>;

// A concurrent map whose accessors are read-write locks on an element.
const Scenario scenario =
    Map<TbbMap, int>("tbb-hash-map")
        .insert([](TbbMap& map, int key, int value) {
          return map.insert({key, value});
        })
        .get([](TbbMap& map, int key) {
          TbbMap::const_accessor element;
          return map.find(element, key) ? std::optional(element->second) : std::nullopt;
        })
        .erase([](TbbMap& map, int key) { return map.erase(key); })
        .claims(linearizable);
