#include <concurrentqueue/concurrentqueue.h>

#include <jostle/jostle.hpp>

using namespace jostle;

/// Small blocks, so that short rounds fill and reuse them.
struct SmallBlocks : moodycamel::ConcurrentQueueDefaultTraits {
  static const std::size_t BLOCK_SIZE = 2;
};
using Moodycamel = moodycamel::ConcurrentQueue<int, SmallBlocks>;

// Its README calls it lock-free, and says that it keeps each producer's order but is not
// linearizable, and that try_dequeue may fail while other calls are in progress.
// Known: the dequeue that empties a block frees it without acquiring from the block's other
// readers, so its next producer races with them.
const Scenario scenario =
    Queue<Moodycamel>("moodycamel-queue")
        .create([] { return Moodycamel(4); })
        .enq([](Moodycamel& queue, int item) { return queue.enqueue(item); })
        .deq([](Moodycamel& queue, int& item) { return queue.try_dequeue(item); })
        .promises("per-producer-fifo+spurious-empty")
        .claims(lock_free)
        .violates(linearizable)
        .known_to_violate(race_free);
