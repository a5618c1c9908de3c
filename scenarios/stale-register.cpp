#include <jostle/jostle.hpp>

#include "objects/stale_register.hpp"

using namespace jostle;
using objects::StaleRegister;

const Scenario scenario =
    Register<StaleRegister>("stale-register")
        .create([](const Round& round) { return StaleRegister(round.threads); })
        .write([](StaleRegister& r, Thread me, int value) { r.write(me.index, value); })
        .read([](StaleRegister& r, Thread me) { return r.read(me.index); })
        .claims(sequentially_consistent, wait_free)
        .violates(linearizable, quiescently_consistent);
