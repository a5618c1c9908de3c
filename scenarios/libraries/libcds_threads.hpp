#pragma once

#include <cds/gc/hp.h>
#include <cds/init.h>

/// Each thread must be attached to libcds before it uses a container with hazard pointers.
template <class Builder>
Builder with_hazard_pointers(Builder builder) {
  const auto attach = [] {
    static const auto* const hazard_pointers = [] {
      cds::Initialize();
      return new cds::gc::HP();
    }();
    static_cast<void>(hazard_pointers);
    cds::threading::Manager::attachThread();
  };
  return builder.each_thread(attach, cds::threading::Manager::detachThread)
      .does_not_synchronize("cds::gc::hp::smr::tls");
}
