// Linked into each module: the thunks by which cmake/hook_flags.txt has it call through pointers.
// A call that leaves the module goes by way of the hooks' library.

#if defined(__x86_64__)
// The target of a computed goto is within the module, where no register may change.
asm(R"(
  .pushsection .data.rel.ro, "aw"
  .balign 8
  .hidden __ehdr_start, _etext
.Lends:
  .quad __ehdr_start, _etext
  .popsection
  .pushsection .text
  .irp register, rax, rbx, rcx, rdx, rsi, rdi, rbp, r8, r9, r10, r11, r12, r13, r14, r15
  .globl __x86_indirect_thunk_\register
  .hidden __x86_indirect_thunk_\register
__x86_indirect_thunk_\register:
  .cfi_startproc
  cmp .Lends(%rip), %\register
  jb 1f
  cmp .Lends + 8(%rip), %\register
  jae 1f
  jmp *%\register
1:
  mov %\register, %r11
  jmp *jostle_enter_pointer@GOTPCREL(%rip)
  .cfi_endproc
  .endr
  .popsection
)");
#endif
