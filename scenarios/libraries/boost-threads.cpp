#include <atomic>
#include <utility>  // Boost 1.74's Asio needs it, and does not include it.
//
#include <boost/asio/post.hpp>
#include <boost/asio/thread_pool.hpp>
#include <boost/thread/sync_queue.hpp>
#include <jostle/jostle.hpp>
#include <jostle/program.hpp>

using namespace jostle;

// Its header says that join waits until no work is left.
const Scenario pool = Program("boost-thread-pool", [] {
  boost::asio::thread_pool threads(2);
  std::atomic<int> done{0};
  post(threads, [&] {
    ++done;
    post(threads, [&] { ++done; });
  });
  post(threads, [&] { ++done; });
  threads.join();
  expect(done == 3);
});

// A queue under a mutex, whose pull waits for an element.
using Synchronized = boost::sync_queue<int>;
const Scenario queue = Queue<Synchronized, int>("boost-sync-queue")
                           .enq([](Synchronized& items, int item) { items.push(item); })
                           .deq([](Synchronized& items, int& item) {
                             return items.try_pull(item) == boost::queue_op_status::success;
                           })
                           .deq_wait([](Synchronized& items) { return items.pull(); })
                           .claims(linearizable);
