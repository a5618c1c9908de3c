#include <readerwriterqueue/readerwriterqueue.h>

#include <jostle/jostle.hpp>

using namespace jostle;
// Small blocks, so that short rounds go from one to the next.
using Moodycamel = moodycamel::ReaderWriterQueue<int, 4>;

// Its header calls it a queue for one producer and one consumer, wait-free unless it allocates.
const Scenario scenario =
    Queue<Moodycamel>("moodycamel-spsc")
        .create([] { return Moodycamel(1); })
        .enq([](Moodycamel& queue, int item) { return queue.enqueue(item); })
        .deq([](Moodycamel& queue, int& item) { return queue.try_dequeue(item); })
        .peek(&Moodycamel::peek)
        .single_producer()
        .single_consumer()
        .claims(linearizable, wait_free);
