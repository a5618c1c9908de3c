#include "engines/fibers/scheduling/thread_pointer.hpp"

#include <sys/auxv.h>
#include <sys/syscall.h>

#include <cstdlib>

namespace jostle {

ThreadPointerSwitch::ThreadPointerSwitch(Storage& home) : home_(home) {
#if defined(__x86_64__)
  constexpr unsigned long fsgsbase = 2;
  const char* refusal = std::getenv("JOSTLE_NO_FSGSBASE");
  sets_register_ = (getauxval(AT_HWCAP2) & fsgsbase) != 0 && (refusal == nullptr || *refusal == 0);
#endif
}

void ThreadPointerSwitch::prepare_for_library(Storage& running, LibraryCall call) {
  if (sets_register_) return;
  if (!running.call.may_be_running()) running.call = call;
  if (real_ == &running) return;
  running.modules = real_->head->modules;
  move_register(running);
}

void ThreadPointerSwitch::move_register(Storage& to) {
  *to.head = {to.head, to.modules, to.head};
#if defined(__x86_64__)
  constexpr long arch_set_fs = 0x1002;
  long number = SYS_arch_prctl;
  asm volatile("syscall" : "+a"(number) : "D"(arch_set_fs), "S"(to.head) : "rcx", "r11", "memory");
#endif
  *real_->head = {real_->head, real_->modules, real_->head};
  real_ = &to;
}

}  // namespace jostle
