#include <oneapi/tbb/queuing_mutex.h>
#include <oneapi/tbb/spin_mutex.h>
#include <oneapi/tbb/spin_rw_mutex.h>

#include <jostle/sync.hpp>

using namespace jostle;

// Their headers call these two unfair.
const Scenario spin = Lock<tbb::spin_mutex>("tbb-spin-mutex");
const Scenario shared = Lock<tbb::spin_rw_mutex>("tbb-spin-rw-mutex");

// Its header calls it fair. A thread brings its own node of the queue.
using Queuing = tbb::queuing_mutex;
thread_local Queuing::scoped_lock node;
const Scenario queuing = Lock<Queuing>("tbb-queuing-mutex")
                             .lock([](Queuing& mutex) { node.acquire(mutex); })
                             .try_lock([](Queuing& mutex) { return node.try_acquire(mutex); })
                             .unlock([](Queuing&) { node.release(); })
                             .claims(starvation_free);
