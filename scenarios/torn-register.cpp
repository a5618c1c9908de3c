#include <jostle/jostle.hpp>

#include "objects/torn_register.hpp"

using namespace jostle;
using objects::TornRegister;

const Scenario scenario =
    Register<TornRegister>("torn-register")
        .write(&TornRegister::write)
        .read(&TornRegister::read)
        .claims(wait_free)
        .violates(linearizable, sequentially_consistent, quiescently_consistent);
