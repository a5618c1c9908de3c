// Each fiber must have thread-locals and an identity of its own. These have an executable to
// themselves, since any thread-local in it makes all its fibers pay for that.
#include <atomic>
#include <cerrno>
#include <jostle/jostle.hpp>
#include <thread>

using namespace jostle;

namespace {

/// Correct only if no other thread shares its scratch space, its errno or its id.
struct Scratch {
  int inc() {
    thread_local int scratch = 0;
    const std::thread::id self = std::this_thread::get_id();
    for (std::thread::id holder; !owner.compare_exchange_strong(holder, self); holder = {}) {
      if (holder == self) return -1;
      std::this_thread::yield();
    }
    errno = scratch = count++;
    owner = std::thread::id();
    static_cast<void>(owner.load());
    return scratch == errno ? scratch : -1;
  }
  std::atomic<std::thread::id> owner;
  int count = 0;
};

/// Its cache outlives the object, so it shows only with threads that have run before.
struct StaleCache {
  void write(int value) { word = cached() = value; }
  int read() { return word == 0 ? cached() : word.load(); }
  static int& cached() {
    thread_local int value = 0;
    return value;
  }
  std::atomic<int> word{0};
};

const Scenario scratch = Counter<Scratch>("sound-scratch").inc(&Scratch::inc).claims(deadlock_free);
const Scenario cache = Register<StaleCache>("broken-cache")
                           .write(&StaleCache::write)
                           .read(&StaleCache::read)
                           .violates(linearizable);

}  // namespace
