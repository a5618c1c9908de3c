#include <boost/lockfree/spsc_queue.hpp>
#include <jostle/jostle.hpp>

using namespace jostle;

/// Hides a default constructor that is declared but does not compile.
struct BoostRing : boost::lockfree::spsc_queue<int> {
  explicit BoostRing(std::size_t capacity) : spsc_queue(capacity) {}
};

// Boost calls it a single-writer, single-reader FIFO queue whose push and pop are wait-free.
const Scenario scenario = Queue<BoostRing>("boost-spsc")
                              .capacity(1, 2, 4, 16)
                              .enq([](BoostRing& ring, int item) { return ring.push(item); })
                              .deq([](BoostRing& ring, int& item) { return ring.pop(item); })
                              .single_producer()
                              .single_consumer()
                              .claims(linearizable, wait_free);
