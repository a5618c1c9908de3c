#include <atomic>
#include <barrier>
#include <jostle/jostle.hpp>
#include <jostle/sync.hpp>
#include <latch>
#include <memory>
#include <semaphore>
#include <shared_mutex>

using namespace jostle;

#if __cpp_lib_atomic_shared_ptr
// Known: libstdc++ 12's load unlocks with a relaxed update, so its read of the pointer races with
// the next store.
using Pointer = std::atomic<std::shared_ptr<int>>;
const Scenario pointer =
    Register<Pointer, int>("std-atomic-shared-ptr")
        .create([] { return Pointer(std::make_shared<int>(0)); })
        .write([](Pointer& shared, int value) { shared.store(std::make_shared<int>(value)); })
        .read([](Pointer& shared) { return *shared.load(); })
        .claims(linearizable)
        .known_to_violate(race_free);
#endif

const Scenario shared_mutex = Lock<std::shared_mutex>("std-shared-mutex");
// Known: libstdc++ 12's acquire sleeps if the count is what it was before its spinning, even if
// that is above 0.
const Scenario semaphore = Semaphore<std::counting_semaphore<>>("std-semaphore")
                               .known_to_violate(deadlock_free, weak_memory_safe);
const Scenario latch = Latch<std::latch>("std-latch");
const Scenario barrier = Barrier<std::barrier<>>("std-barrier");
