#include "engines/fibers/scheduling/contexts.hpp"

#include <link.h>
#include <sys/mman.h>

#include <span>

/// Where a new stack first returns to. It calls a function with two arguments, all three of which
/// are among the saved registers.
extern "C" void jostle_enter_stack();

// Boost.Context's switch is no public interface, leaves by a jump that spoils the prediction of
// returns, and always loads the floating-point controls, which is slow.
#if defined(__x86_64__)
asm(R"(
.pushsection .text
.globl jostle_switch_stack, jostle_enter_stack
.hidden jostle_switch_stack, jostle_enter_stack
.type jostle_switch_stack, @function
jostle_switch_stack:
  push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15; push %rax
  stmxcsr (%rsp); fnstcw 4(%rsp)
  mov (%rsp), %eax; movzwl 4(%rsp), %ecx; movzwl 4(%rsi), %edx
  mov %rsp, (%rdi); mov %rsi, %rsp
  xor (%rsp), %eax; xor %edx, %ecx; or %ecx, %eax
  jnz 2f
1:
  pop %rax; pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp
  ret
2:
  ldmxcsr (%rsp); fldcw 4(%rsp)
  jmp 1b
.size jostle_switch_stack, . - jostle_switch_stack
jostle_enter_stack:
  .cfi_startproc
  .cfi_undefined rip
  mov %r15, %rdi; mov %r14, %rsi
  call *%r13
  ud2
  .cfi_endproc
.popsection
)");
#elif defined(__aarch64__)
asm(R"(
.pushsection .text
.globl jostle_switch_stack, jostle_enter_stack
.hidden jostle_switch_stack, jostle_enter_stack
.type jostle_switch_stack, %function
.balign 4
jostle_switch_stack:
  stp x29, x30, [sp, -176]!
  stp x19, x20, [sp, 16]; stp x21, x22, [sp, 32]; stp x23, x24, [sp, 48]; stp x25, x26, [sp, 64]; stp x27, x28, [sp, 80]
  stp d8, d9, [sp, 96]; stp d10, d11, [sp, 112]; stp d12, d13, [sp, 128]; stp d14, d15, [sp, 144]
  mrs x3, fpcr; str x3, [sp, 160]
  mov x2, sp; str x2, [x0]; mov sp, x1
  ldr x2, [sp, 160]; cmp x2, x3; b.eq 1f
  msr fpcr, x2
1:
  ldp x19, x20, [sp, 16]; ldp x21, x22, [sp, 32]; ldp x23, x24, [sp, 48]; ldp x25, x26, [sp, 64]; ldp x27, x28, [sp, 80]
  ldp d8, d9, [sp, 96]; ldp d10, d11, [sp, 112]; ldp d12, d13, [sp, 128]; ldp d14, d15, [sp, 144]
  ldp x29, x30, [sp], 176
  ret
jostle_enter_stack:
  .cfi_startproc
  .cfi_undefined x30
  mov x0, x19; mov x1, x20
  blr x21
  brk 0
  .cfi_endproc
.popsection
)");
#else
#error "The fiber engine needs x86-64 or AArch64"
#endif

namespace jostle {
namespace {

using Body = std::function<void(std::size_t)>;

void run_body(const Body* body, std::size_t fiber) { (*body)(fiber); }

/// What jostle_switch_stack finds on a new stack.
struct FirstFrame {
#if defined(__x86_64__)
  std::uint32_t vector_control = 0x1f80;
  std::uint32_t float_control = 0x37f;
#else
  void* frame = nullptr;
  void (*entry)() = jostle_enter_stack;
#endif
  const Body* body;
  std::size_t fiber;
  decltype(&run_body) function = run_body;
#if defined(__x86_64__)
  std::array<void*, 3> other_registers{};
  void (*entry)() = jostle_enter_stack;
#else
  std::array<void*, 15> other_registers{};
  alignas(16) std::uint64_t float_control = 0;
#endif
};

}  // namespace

std::size_t Contexts::static_storage_bytes() {
  std::size_t bytes = 0;
  const auto add = [](dl_phdr_info* module, std::size_t /*size*/, void* sum) {
    for (const auto& header : std::span(module->dlpi_phdr, module->dlpi_phnum)) {
      if (header.p_type == PT_TLS)
        *static_cast<std::size_t*>(sum) += header.p_memsz + header.p_align;
    }
    return 0;
  };
  dl_iterate_phdr(add, &bytes);
  return bytes;
}

Contexts::~Contexts() {
  for (const auto& fiber : fibers_)
    munmap(fiber->stack().data() - guard_bytes, guard_bytes + fiber->stack().size());
}

[[gnu::noinline]] void Contexts::add_fiber() {
  const OutsideSubject outside;
  prepare_for_library();
  const std::uintptr_t hint =
      first_stack + (fibers_.size() + 1) * bytes_between_stacks - guard_bytes - stack_bytes;
  void* memory =
      mmap(reinterpret_cast<void*>(hint), guard_bytes + stack_bytes, PROT_READ | PROT_WRITE,
           MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_STACK, -1, 0);
  if (memory == MAP_FAILED || mprotect(memory, guard_bytes, PROT_NONE) != 0) throw std::bad_alloc();
  const ThreadPointerSwitch::Storage storage(
      threads_.emplace_back(program_.simulator, storage_bytes_).pointer());
  fibers_.push_back(std::make_unique<Context>(
      Context{storage, reinterpret_cast<std::uintptr_t>(memory) + guard_bytes}));
  start(fibers_.size() - 1);
}

bool Contexts::grow_stack(std::size_t fiber, std::size_t bytes) {
  const std::span<char> stack = stack_of(fiber);
  if (bytes <= stack.size()) return true;
  if (bytes > bytes_between_stacks - guard_bytes) return false;
  prepare_for_library();
  const std::size_t more = (bytes - stack.size() + guard_bytes - 1) & -guard_bytes;
  char* guard = stack.data() - more - guard_bytes;
  void* memory =
      mmap(guard, more, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_STACK, -1, 0);
  if (memory != guard) return munmap(memory, more), false;
  if (mprotect(guard + guard_bytes, more, PROT_READ | PROT_WRITE) != 0) return false;
  fibers_[fiber]->growth += more;
  return true;
}

std::span<const void* const> Contexts::words_on_stack(std::size_t fiber) const {
  const std::span<char> stack = stack_of(fiber);
  const std::span words(reinterpret_cast<const void* const*>(stack.data()),
                        stack.size() / sizeof(void*));
  const auto* first = static_cast<const void* const*>(fibers_[fiber]->stack_pointer);
  // On a stack of the subject's own, it is not known how far it had got on this one.
  return first >= words.data() && first < words.data() + words.size()
             ? std::span(first, words.data() + words.size())
             : words;
}

CallFrame Contexts::frame_of(std::size_t fiber) const {
  const auto* saved = static_cast<const std::uintptr_t*>(fibers_[fiber]->stack_pointer);
  const std::uintptr_t caller = stack_pointer_of(fiber) + sizeof(FirstFrame);
#if defined(__x86_64__)
  return CallFrame::at(saved[7], caller, saved[6]);
#else
  return CallFrame::at(saved[1], caller, saved[0]);
#endif
}

void Contexts::start(std::size_t fiber) {
  Context& context = *fibers_[fiber];
  const std::uintptr_t top = top_of(fiber);
  auto* frame = new (reinterpret_cast<FirstFrame*>(top) - 1)
      FirstFrame{.body = &program_.body, .fiber = fiber};
#if defined(__x86_64__)
  frame->vector_control = __builtin_ia32_stmxcsr();
#else
  asm("mrs %0, fpcr" : "=r"(frame->float_control));
#endif
  context.stack_pointer = frame;
  context.storage.call = {};
  threads_[fiber].forget_exceptions();
}

void Contexts::restart() {
  for (std::size_t fiber = 0; fiber < fibers_.size(); ++fiber) start(fiber);
}

}  // namespace jostle
