#include <jostle/litmus.hpp>

using namespace jostle;

// Each thread increments a plain counter and prints it. That is a data race, and an increment can
// be lost although every access is sequentially consistent.
const Scenario scenario = Litmus("plain-counter")
                              .thread([](Memory& m) {
                                m.write('c', m.read('c') + 1);
                                m.print(m.read('c'));
                              })
                              .thread([](Memory& m) {
                                m.write('c', m.read('c') + 1);
                                m.print(m.read('c'));
                              })
                              .violates(race_free);
