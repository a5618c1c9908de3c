#include "engines/fibers/runtime/find_assembly.hpp"

#include <doctest/doctest.h>

#ifdef __x86_64__
// The assembler says where each site begins and ends. Between them is an instruction of each form,
// with operands that look like sites.
asm(R"(
  .macro site instruction:vararg
1: \instruction
2: .pushsection .data
  .long 1b - jostle_sample, 2b - 1b
  .popsection
  .endm
  .pushsection .data
jostle_sample_sites:
  .popsection
  .pushsection .text
jostle_sample:
  movabs $0xf0f0f0f0f0f0f0f0, %rax
  site lock cmpxchg %ecx, 0xf0(%rax, %rbx, 4)
  mov $0xf0f0, %ax; addw $0xf0f0, -16(%rsp); addl $0x0f050f05, -0x1010(%rip); movabs 0xf0f0f0f0f0f0f0f0, %al
  site xchg %eax, (%rbx)
  xchg %eax, %ebx; testb $0xf0, (%rax); testl $0xf0f0f0f0, -0x1010(, %rax, 8); negl -16(%rbp); enter $0xf0f0, $0xf0; ret $0xf0f0
  site mfence
  lfence; xgetbv; clflush (%rax); endbr64; nopw -16(%rax, %rax); imul $-16, %eax, %ebx; fldt -16(%rax); shld $0xf0, %eax, %ebx
  site rdtscp
  pshufd $0xf0, %xmm0, %xmm1; pshufb -16(%rax), %xmm0; palignr $0xf0, %xmm0, %xmm1; jne .-0x1000; call .-0x1000; jmp .-14
  site syscall
  vzeroupper; vpshufd $0xf0, %ymm0, %ymm1; vpermq $0xf0, -16(%r9), %ymm1; andn -16(%rax), %ebx, %ecx; vpternlogd $0xf0, %zmm0, %zmm1, %zmm2
  site lock addq $-16, -16(%rip)
  site rdtsc
jostle_sample_end:
  .popsection
  .pushsection .data
  .long 0, 0
  .popsection
)");
// NOLINTNEXTLINE(modernize-avoid-c-arrays)
extern "C" [[gnu::visibility("hidden")]] std::uint8_t jostle_sample[], jostle_sample_end[];
// NOLINTNEXTLINE(modernize-avoid-c-arrays)
extern "C" [[gnu::visibility("hidden")]] std::uint32_t jostle_sample_sites[];

TEST_CASE("the sites of assembly are those that the assembler has laid out") {
  std::vector<jostle::AssemblySite> sites;
  jostle::find_assembly({jostle_sample, jostle_sample_end}, sites);
  const std::uint32_t* expected = jostle_sample_sites;
  for (const jostle::AssemblySite& site : sites) {
    CHECK(site.address - jostle_sample == *expected++);
    REQUIRE(site.length == *expected++);
  }
  CHECK(sites.size() == 7);
}
#endif
