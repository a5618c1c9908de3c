# Run by jostle_link_scenarios. The linker would merge the instrumented and the plain copy of a
# template, so the instrumented objects become one, with all their symbols local.
string(REPLACE "|" ";" OBJECTS "${OBJECTS}")
get_filename_component(folder ${OUTPUT} DIRECTORY)

execute_process(COMMAND git -C ${SOURCE_DIR} describe --always --dirty OUTPUT_VARIABLE commit ERROR_QUIET)
set(notes ".section .note.GNU-stack, \"\", %progbits\n.section .rodata\n")
foreach(note IN ITEMS FLAGS commit)
  string(TOLOWER jostle_build_${note} symbol)
  string(REGEX REPLACE "[ \n\"\\]+" " " text "${${note}}")
  string(APPEND notes ".weak ${symbol}\n${symbol}: .asciz \"${text}\"\n")
endforeach()
file(WRITE ${folder}/notes.s "${notes}")

execute_process(COMMAND ${CXX} -c ${folder}/notes.s -o ${folder}/notes.o COMMAND_ERROR_IS_FATAL ANY)
execute_process(COMMAND ${LD} -r --force-group-allocation -o ${folder}/joined.o ${OBJECTS} ${folder}/notes.o
  COMMAND_ERROR_IS_FATAL ANY)
execute_process(COMMAND ${OBJCOPY} --wildcard --keep-global-symbol=jostle_build_*
  --redefine-syms=${CMAKE_CURRENT_LIST_DIR}/redirects.txt ${folder}/joined.o ${OUTPUT} COMMAND_ERROR_IS_FATAL ANY)
