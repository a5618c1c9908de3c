#include <jostle/litmus.hpp>

using namespace jostle;

// With seq_cst, at least one thread sees the other's store.
const Scenario scenario = Litmus("store-buffering-fenced")
                              .thread([](Memory& m) {
                                m.store('x', 1);
                                m.print(m.load('y'));
                              })
                              .thread([](Memory& m) {
                                m.store('y', 1);
                                m.print(m.load('x'));
                              })
                              .claims(sequentially_consistent, weak_memory_safe);
