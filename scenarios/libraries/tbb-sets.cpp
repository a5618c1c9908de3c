#include <oneapi/tbb/concurrent_set.h>
#include <oneapi/tbb/concurrent_unordered_set.h>

#include <jostle/jostle.hpp>

using namespace jostle;

// Their only erasure is called unsafe, so they just grow.
template <class Object>
auto growing_set(const char* name) {
  return Set<Object, int>(name)
      .add([](Object& set, int key) { return set.insert(key).second; })
      .contains([](Object& set, int key) { return set.contains(key); })
      .claims(linearizable);
}

const Scenario hashed = growing_set<tbb::concurrent_unordered_set<int>>("tbb-unordered-set");
const Scenario sorted = growing_set<tbb::concurrent_set<int>>("tbb-skip-list");
