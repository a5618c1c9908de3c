// Calls that leave the instrumented copy. Those by name come from the stubs that cmake/seal writes,
// and those through a pointer from the thunks that cmake/hook_flags.txt has the compiler use.
#include "intercept/interceptor.hpp"

namespace jostle {

extern "C" {
// Each returns where the call goes on.
[[gnu::used]] const void* jostle_report_import(const void* argument, Import* import,
                                               const void* pc) {
  if (Simulator* simulator = this_thread.simulator) simulator->call_import(*import, argument, pc);
  return import->function;
}

[[gnu::used]] const void* jostle_report_pointer(const void* argument, const void* function,
                                                const void* pc) {
  if (Simulator* simulator = this_thread.simulator) simulator->call_pointer(function, argument, pc);
  return function;
}
}

#if defined(__x86_64__)
// `report` keeps every register that may hold an argument, and passes r11 on. A thunk's target is
// within the copy for a computed goto, where no register may change, and for most calls.
asm(R"(
.pushsection .text
.macro jostle_report name, function
.globl \name
.type \name, @function
\name:
  .cfi_startproc
  sub $200, %rsp
  .cfi_adjust_cfa_offset 200
  .irp n, 0, 1, 2, 3, 4, 5, 6, 7
  movups %xmm\n, \n * 16(%rsp)
  .endr
  mov %rdi, 128(%rsp); mov %rsi, 136(%rsp); mov %rdx, 144(%rsp); mov %rcx, 152(%rsp)
  mov %r8, 160(%rsp); mov %r9, 168(%rsp); mov %rax, 176(%rsp); mov %r10, 184(%rsp)
  mov %r11, %rsi
  mov 200(%rsp), %rdx
  call \function@PLT
  mov %rax, %r11
  mov 128(%rsp), %rdi; mov 136(%rsp), %rsi; mov 144(%rsp), %rdx; mov 152(%rsp), %rcx
  mov 160(%rsp), %r8; mov 168(%rsp), %r9; mov 176(%rsp), %rax; mov 184(%rsp), %r10
  .irp n, 0, 1, 2, 3, 4, 5, 6, 7
  movups \n * 16(%rsp), %xmm\n
  .endr
  add $200, %rsp
  .cfi_adjust_cfa_offset -200
  jmp *%r11
  .cfi_endproc
.endm
jostle_report jostle_enter_import, jostle_report_import
jostle_report jostle_enter_pointer, jostle_report_pointer

.weak __start_jostle_text, __stop_jostle_text
.irp register, rax, rbx, rcx, rdx, rsi, rdi, rbp, r8, r9, r10, r11, r12, r13, r14, r15
.globl __x86_indirect_thunk_\register
__x86_indirect_thunk_\register:
  .cfi_startproc
  cmp __start_jostle_text@GOTPCREL(%rip), %\register
  jb 1f
  cmp __stop_jostle_text@GOTPCREL(%rip), %\register
  jae 1f
  jmp *%\register
1:
  mov %\register, %r11
  jmp jostle_enter_pointer@PLT
  .cfi_endproc
.endr
.popsection
)");
#endif

}  // namespace jostle
