#include "fibers/contexts.hpp"

#include <cxxabi.h>
#include <sys/mman.h>

#include <cerrno>
#include <new>
#include <utility>

namespace jostle {

namespace fcontext = boost::context::detail;

Contexts::Contexts(std::function<void(std::size_t)> body, std::function<void()> prepare)
    : body_(std::move(body)),
      stand_ins_(std::move(prepare)),
      exceptions_(reinterpret_cast<Exceptions*>(abi::__cxa_get_globals())),
      error_number_(&errno) {
  // Once a process has had a second thread, the C++ library stops cutting corners with atomics.
  stand_ins_.provide(1);
}

Contexts::~Contexts() {
  for (const auto& fiber : fibers_)
    munmap(reinterpret_cast<void*>(fiber->low - guard_bytes), guard_bytes + stack_bytes);
}

void Contexts::provide(std::size_t fibers) {
  while (fibers_.size() < fibers) {
    void* memory = mmap(nullptr, guard_bytes + stack_bytes, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_STACK, -1, 0);
    if (memory == MAP_FAILED || mprotect(memory, guard_bytes, PROT_NONE) != 0)
      throw std::bad_alloc();
    fibers_.push_back(std::make_unique<Context>(
        Context{nullptr, fibers_.size(), reinterpret_cast<std::uintptr_t>(memory) + guard_bytes}));
    start(*fibers_.back());
  }
  if (separate_) stand_ins_.provide(fibers_.size());
}

void Contexts::start(Context& context) {
  // Staggered, so that the tops of the stacks do not compete for the same cache sets.
  const std::size_t size = stack_bytes - context.index % 8 * 1088;
  context.registers =
      fcontext::make_fcontext(reinterpret_cast<void*>(context.low + size), size, enter);
  context.exceptions = {};
}

void Contexts::restart() {
  for (const auto& fiber : fibers_) start(*fiber);
}

void Contexts::renew_storage(bool run_destructors) {
  if (!separate_) return;
  stand_ins_.dismiss(run_destructors);
  stand_ins_.provide(fibers_.size());
  restart();
}

void Contexts::separate_storage() {
  if (std::exchange(separate_, true)) return;
  stand_ins_.provide(fibers_.size());
  if (current_ != &home_) set_thread_pointer(stand_ins_.pointer(current_->index));
}

void Contexts::enter(fcontext::transfer_t transfer) {
  auto& self = *static_cast<Contexts*>(transfer.data);
  self.previous_->registers = transfer.fctx;
  self.body_(self.current_->index);
}

void Contexts::switch_to(std::size_t target) {
  Context* next = target == home ? &home_ : fibers_[target].get();
  if (separate_) {
    set_thread_pointer(target == home ? home_pointer_ : stand_ins_.pointer(target));
  } else {
    current_->exceptions = std::exchange(*exceptions_, next->exceptions);
    current_->error_number = std::exchange(*error_number_, next->error_number);
  }
  previous_ = std::exchange(current_, next);
  const fcontext::transfer_t transfer = fcontext::jump_fcontext(next->registers, this);
  previous_->registers = transfer.fctx;
}

}  // namespace jostle
