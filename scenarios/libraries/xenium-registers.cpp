#include <cstdint>
#include <jostle/jostle.hpp>
#include <xenium/left_right.hpp>
#include <xenium/seqlock.hpp>

using namespace jostle;

struct Pair {
  std::uint64_t first;
  std::uint64_t second;
};

// Its header promises a consistent snapshot, and that more slots than one make a load lock-free.
template <unsigned Slots>
auto seqlock(const char* name) {
  using Object = xenium::seqlock<Pair, xenium::policy::slots<Slots>>;
  return Register<Object, Pair>(name).write(&Object::store).read(&Object::load);
}

const Scenario one_slot = seqlock<1>("xenium-seqlock").claims(linearizable);
// Known: a load that starts during a write allows for one write too many, so the next but one may
// be writing its slot.
const Scenario two_slots = seqlock<2>("xenium-seqlock-two-slots")
                               .violates(linearizable)
                               .known_to_violate(weak_memory_safe);

// Its header says that reads are wait-free, and that updates block.
using LeftRight = xenium::left_right<int>;
const Scenario left_right =
    Register<LeftRight, int>("xenium-left-right")
        .create([] { return LeftRight(0); })
        .write([](LeftRight& both, int value) { both.update([&](int& copy) { copy = value; }); })
        .read([](LeftRight& both) { return both.read([](int copy) { return copy; }); })
        .claims(linearizable);
