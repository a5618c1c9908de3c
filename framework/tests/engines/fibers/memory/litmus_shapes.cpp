// The classic litmus shapes under each pair of orders, for tests/cli/litmus_test.py.
#include <jostle/litmus.hpp>
#include <string>

using namespace jostle;

namespace {

template <std::memory_order Load, std::memory_order Store>
struct Shapes {
  static auto store(char name, int value = 1) {
    return [=](Memory& m) { m.store(name, value, Store); };
  }
  static auto load(char name) {
    return [=](Memory& m) { m.print(m.load(name, Load)); };
  }
  static auto fence() {
    return [](Memory& /*m*/) { Memory::fence(); };
  }
  template <class... Parts>
  static auto then(Parts... parts) {
    return [=](Memory& m) { (parts(m), ...); };
  }

  explicit Shapes(const std::string& orders) {
    const auto add = [&](const std::string& shape, auto... threads) {
      Litmus program(shape + "-" + orders);
      (program.thread(threads), ...);
      [[maybe_unused]] const Scenario registered = program;
    };
    add("sb", then(store('x'), load('y')), then(store('y'), load('x')));
    add("sbfences", then(store('x'), fence(), load('y')), then(store('y'), fence(), load('x')));
    add("mp", then(store('x'), store('y')), then(load('y'), load('x')));
    add("lb", then(load('x'), store('y')), then(load('y'), store('x')));
    add("corr", then(store('x'), store('x', 2)), then(load('x'), load('x')));
    add("r", then(store('x'), store('y')), then(store('y', 2), load('x')),
        then(load('y'), load('y')));
    add("wrc", store('x'), then(load('x'), store('y')), then(load('y'), load('x')));
    add("iriw", store('x'), store('y'), then(load('x'), load('y')), then(load('y'), load('x')));
    add("iriwfences", store('x'), store('y'), then(load('x'), fence(), load('y')),
        then(load('y'), fence(), load('x')));
  }
};

const Scenario updates =
    Litmus("updates").thread([](Memory& m) { m.print(m.fetch_add('x', 1)); }).thread([](Memory& m) {
      m.print(m.exchange('x', 5));
      int expected = 5;
      m.print(m.compare_exchange('x', expected, 7) ? 0 : expected);
    });

const Shapes<std::memory_order_relaxed, std::memory_order_relaxed> relaxed("relaxed");
const Shapes<std::memory_order_acquire, std::memory_order_release> paired("release-acquire");
const Shapes<std::memory_order_seq_cst, std::memory_order_seq_cst> strict("seq-cst");

}  // namespace
