#include <jostle/jostle.hpp>
#include <libcuckoo/cuckoohash_map.hh>

using namespace jostle;
using Cuckoo = libcuckoo::cuckoohash_map<int, int>;

// A concurrent hash table with a lock for each group of buckets. It starts small, so that it grows.
// Known: while the table doubles, swapping the buckets brings an old size back for a moment. A
// thread that was held up since then takes a retired lock, accepts that size, and reads buckets
// that are gone. The list of lock arrays is also read while it is appended to.
const Scenario scenario =
    Map<Cuckoo, int>("libcuckoo-map")
        .create([] { return Cuckoo(1); })
        .put([](Cuckoo& map, int key, int value) { map.insert_or_assign(key, value); })
        .insert([](Cuckoo& map, int key, int value) { return map.insert(key, value); })
        .get([](Cuckoo& map, int key, int& value) { return map.find(key, value); })
        .erase([](Cuckoo& map, int key) { return map.erase(key); })
        .claims(linearizable)
        .known_to_violate(crash_free, race_free);
