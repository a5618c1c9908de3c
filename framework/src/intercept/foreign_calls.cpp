// Calls that leave the instrumented copy. Those by name come from the stubs that cmake/seal writes,
// and those through a pointer from the thunks that cmake/hook_flags.txt has the compiler use.
#include "intercept/stand_in.hpp"
#include "support/signals.hpp"

namespace jostle {

namespace {

using Register = std::uintptr_t;

Register call_late(Register a, Register b, Register c, Register d, Register e, Register f) {
  return this_thread.simulator->foreign.call_late({a, b, c, d, e, f});
}

const void* target_of(ForeignCalls::Then then, const void* function) {
  return then == ForeignCalls::Then::call_late ? reinterpret_cast<const void*>(call_late)
                                               : function;
}

}  // namespace

extern "C" {

// Each returns where the call goes on. Only on x86-64 is `pc` in a slot of the stack.
[[gnu::used]] const void* jostle_report_import(const CallArguments& arguments, Import* import,
                                               const void* pc, const void* const* slot) {
  Simulator* simulator = this_thread.simulator;
  if (simulator == nullptr) return import->function;
  const ForeignCalls::Then then =
      simulator->foreign.announce(import->function, import->symbol, arguments, {slot, pc});
  if (then == ForeignCalls::Then::call_and_ignore) import->is_ignored = true;
  return target_of(then, import->function);
}

[[gnu::used]] const void* jostle_report_pointer(const CallArguments& arguments,
                                                const void* function, const void* pc,
                                                const void* const* slot) {
  Simulator* simulator = this_thread.simulator;
  // The modules of a test call one another, and the stubs of their imports.
  if (simulator == nullptr || (simulator->steps.is_process &&
                               (is_subject_code(function) || is_in_engines_module(function))))
    return function;
  return target_of(simulator->foreign.announce(function, nullptr, arguments, {slot, pc}), function);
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
  lea 128(%rsp), %rdi
  mov %r11, %rsi
  mov 200(%rsp), %rdx
  lea 200(%rsp), %rcx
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
#else
// The same with x17, which any call may overwrite. The engine itself sends the copy's calls through
// pointers to the thunks.
asm(R"(
.pushsection .text
.macro jostle_report name, function
.globl \name
.type \name, %function
.balign 4
\name:
  .cfi_startproc
  stp x29, x30, [sp, -224]!
  .cfi_def_cfa_offset 224
  .cfi_offset 29, -224
  .cfi_offset 30, -216
  stp x0, x1, [sp, 16]; stp x2, x3, [sp, 32]; stp x4, x5, [sp, 48]; stp x6, x7, [sp, 64]; str x8, [sp, 80]
  stp q0, q1, [sp, 96]; stp q2, q3, [sp, 128]; stp q4, q5, [sp, 160]; stp q6, q7, [sp, 192]
  add x0, sp, 16
  mov x1, x17
  mov x2, x30
  mov x3, 0
  bl \function
  mov x17, x0
  ldp x0, x1, [sp, 16]; ldp x2, x3, [sp, 32]; ldp x4, x5, [sp, 48]; ldp x6, x7, [sp, 64]; ldr x8, [sp, 80]
  ldp q0, q1, [sp, 96]; ldp q2, q3, [sp, 128]; ldp q4, q5, [sp, 160]; ldp q6, q7, [sp, 192]
  ldp x29, x30, [sp], 224
  .cfi_def_cfa_offset 0
  .cfi_restore 29
  .cfi_restore 30
  br x17
  .cfi_endproc
.endm
jostle_report jostle_enter_import, jostle_report_import
jostle_report jostle_enter_pointer, jostle_report_pointer

.weak __start_jostle_text, __stop_jostle_text
.globl jostle_indirect_thunks
jostle_indirect_thunks:
  .cfi_startproc
.irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29
  mov x17, x\n
  b 1f
.endr
1:
  adrp x16, :got:__start_jostle_text; ldr x16, [x16, :got_lo12:__start_jostle_text]
  cmp x17, x16
  b.lo jostle_enter_pointer
  adrp x16, :got:__stop_jostle_text; ldr x16, [x16, :got_lo12:__stop_jostle_text]
  cmp x17, x16
  b.hs jostle_enter_pointer
  br x17
  .cfi_endproc
.popsection
)");
#endif

}  // namespace jostle
