/* Gathers the instrumented copy's code and variables in sections of their own. The final link
   names the two ends of each, which tells the engine what is the subject's. */
SECTIONS {
  jostle_text 0 : { jostle_copy_text = .; *(.text .text.*) }
  .data.rel.ro 0 : { *(.data.rel.ro .data.rel.ro.*) }
  jostle_data 0 : { *(.data .data.*) }
  .tdata 0 : { *(.tdata .tdata.*) }
  .tbss 0 : { *(.tbss .tbss.* .tcommon) }
  jostle_bss 0 : { *(.bss .bss.* COMMON) }
}
