#include <jostle/jostle.hpp>
#include <xenium/kirsch_kfifo_queue.hpp>
#include <xenium/reclamation/generic_epoch_based.hpp>

using namespace jostle;
using KFifo =
    xenium::kirsch_kfifo_queue<int*, xenium::policy::reclaimer<xenium::reclamation::epoch_based<>>>;

// Its header says that it is lock-free, and that an element may come out up to k - 1 places early.
// It draws random numbers with rdtsc, which is so slow on fibers that progress needs --time 30s.
// Known: under the C++ model, a dequeuer may miss an element and retire its segment, and
// advance_head may read a segment's old, null link and move the head there.
const Scenario scenario = Queue<KFifo>("xenium-kfifo-queue")
                              .create([] { return KFifo(4); })
                              .enq(&KFifo::push)
                              .deq(&KFifo::try_pop)
                              .promises("4-fifo")
                              .violates(linearizable)
                              .known_to_violate(weak_memory_safe);
