#include "engines/fibers/scheduling/contexts.hpp"

#include <sys/mman.h>

#include <new>
#include <utility>

namespace jostle {

namespace fcontext = boost::context::detail;

#if defined(__x86_64__)
// Boost's function leaves by a jump. Entered by a call, it would put the processor's prediction of
// returns off by one, for every frame of the next fiber.
extern "C" fcontext::transfer_t jostle_jump(fcontext::fcontext_t to, void* data);
asm(R"(
  .text
  .globl jostle_jump
  .hidden jostle_jump
  .type jostle_jump, @function
jostle_jump:
  lea 1f(%rip), %rax
  push %rax
  jmp jump_fcontext@PLT
1:
  ret
  .size jostle_jump, . - jostle_jump
)");
#else
constexpr auto jostle_jump = fcontext::jump_fcontext;
#endif

Contexts::Contexts(std::function<void(std::size_t)> body, std::function<void()> prepare)
    : body_(std::move(body)), storage_threads_(std::move(prepare)) {}

Contexts::~Contexts() {
  for (const auto& fiber : fibers_)
    munmap(reinterpret_cast<void*>(fiber->low - guard_bytes), guard_bytes + stack_bytes);
}

void Contexts::provide(std::size_t fibers) {
  while (fibers_.size() < fibers) {
    const std::uintptr_t hint = first_stack + fibers_.size() * (guard_bytes + stack_bytes);
    void* memory =
        mmap(reinterpret_cast<void*>(hint), guard_bytes + stack_bytes, PROT_READ | PROT_WRITE,
             MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_STACK, -1, 0);
    if (memory == MAP_FAILED || mprotect(memory, guard_bytes, PROT_NONE) != 0)
      throw std::bad_alloc();
    fibers_.push_back(std::make_unique<Context>(
        Context{nullptr, fibers_.size(), reinterpret_cast<std::uintptr_t>(memory) + guard_bytes}));
    storage_threads_.provide(fibers_.size());
    start(*fibers_.back());
  }
}

void Contexts::start(Context& context) {
  // Staggered, so that the tops of the stacks do not compete for the same cache sets.
  const std::size_t size = stack_bytes - context.index % 8 * 1088;
  context.registers =
      fcontext::make_fcontext(reinterpret_cast<void*>(context.low + size), size, enter);
  storage_threads_.forget_exceptions(context.index);
}

void Contexts::restart() {
  for (const auto& fiber : fibers_) start(*fiber);
}

void Contexts::enter(fcontext::transfer_t transfer) {
  auto& self = *static_cast<Contexts*>(transfer.data);
  self.previous_->registers = transfer.fctx;
  self.body_(self.current_->index);
}

void Contexts::switch_to(std::size_t target) {
  Context* next = target == home ? &home_ : fibers_[target].get();
  set_thread_pointer(target == home ? home_pointer_ : storage_threads_.pointer(target));
  previous_ = std::exchange(current_, next);
  current_low_ = next->low;
  const fcontext::transfer_t transfer = jostle_jump(next->registers, this);
  previous_->registers = transfer.fctx;
}

}  // namespace jostle
