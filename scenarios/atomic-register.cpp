#include <jostle/jostle.hpp>

#include "objects/atomic_register.hpp"

using namespace jostle;
using objects::AtomicRegister;

const Scenario scenario = Register<AtomicRegister>("atomic-register")
                              .write(&AtomicRegister::write)
                              .read(&AtomicRegister::read)
                              .cas(&AtomicRegister::cas)
                              .claims(linearizable, wait_free);
