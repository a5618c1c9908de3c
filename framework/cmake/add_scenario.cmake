# jostle_add_scenario(NAME SOURCE...)
#   An executable that runs the scenarios in the sources, and a CTest test of the same name.
# jostle_link_scenarios(TARGET SOURCE...)
#   Adds scenarios to an executable that has its own main, for jostle::run.
#
# The sources are compiled twice: as they are, and with the compiler's hooks for the fiber engine.
# The second copy takes the target's include paths, definitions and options, whenever they are set.

find_program(JOSTLE_LD NAMES ld.bfd ld REQUIRED)
find_program(JOSTLE_OBJCOPY objcopy REQUIRED)

function(jostle_link_scenarios target)
  if(NOT ARGN)
    message(FATAL_ERROR "jostle: ${target} needs at least one source file with a scenario")
  endif()
  target_sources(${target} PRIVATE ${ARGN})
  # Set as a property, so that the user may use either form of target_link_libraries.
  set_property(TARGET ${target} APPEND PROPERTY LINK_LIBRARIES jostle::engine)
  # Line tables give findings their source lines, and change no code.
  set(lines $<$<NOT:$<CONFIG:Debug,RelWithDebInfo>>:-g1> $<$<CXX_COMPILER_ID:Clang>:-gdwarf-aranges>)
  # Without a build type the races of optimized code would go untested.
  target_compile_options(${target} BEFORE PRIVATE ${lines} $<$<CONFIG:>:-O2>)

  get_property(count TARGET ${target} PROPERTY JOSTLE_COPIES)
  set_property(TARGET ${target} PROPERTY JOSTLE_COPIES "${count}+")
  set(copy ${target}.instrumented${count})
  add_library(${copy} OBJECT ${ARGN})
  target_include_directories(${copy} SYSTEM PRIVATE $<TARGET_PROPERTY:${target},INCLUDE_DIRECTORIES>)
  target_compile_definitions(${copy} PRIVATE $<TARGET_PROPERTY:${target},COMPILE_DEFINITIONS> JOSTLE_INSTRUMENTED)
  target_compile_features(${copy} PRIVATE cxx_std_20 $<TARGET_PROPERTY:${target},COMPILE_FEATURES>)
  # The plain copy has given all the warnings. Libraries are not told of the sanitizer, so that they
  # compile the same code as always. Functions that are folded into one would lose their lines.
  target_compile_options(${copy} PRIVATE $<TARGET_PROPERTY:${target},COMPILE_OPTIONS>
    -w -fno-sanitize=all -fsanitize=thread -U__SANITIZE_THREAD__ -fno-lto -fno-optimize-sibling-calls
    "$<$<CXX_COMPILER_ID:GNU>:--param=tsan-instrument-func-entry-exit=0;-fno-gnu-unique;-fno-ipa-icf>"
    $<$<CXX_COMPILER_ID:Clang>:-fno-sanitize-thread-func-entry-exit>)
  set_target_properties(${copy} PROPERTIES UNITY_BUILD OFF INTERPROCEDURAL_OPTIMIZATION OFF EXCLUDE_FROM_ALL ON
    EXPORT_COMPILE_COMMANDS OFF)

  set(sealed ${CMAKE_CURRENT_BINARY_DIR}/CMakeFiles/${copy}.dir/$<CONFIG>/sealed.o)
  string(TOUPPER "${CMAKE_BUILD_TYPE}" type)
  set(flags "${CMAKE_CXX_FLAGS} ${CMAKE_CXX_FLAGS_${type}} $<JOIN:$<FILTER:$<TARGET_PROPERTY:${target},COMPILE_OPTIONS>,EXCLUDE,^-W>, >")
  set(here ${CMAKE_CURRENT_FUNCTION_LIST_DIR})
  add_custom_command(OUTPUT ${sealed}
    COMMAND ${CMAKE_COMMAND} -DLD=${JOSTLE_LD} -DOBJCOPY=${JOSTLE_OBJCOPY} -DCXX=${CMAKE_CXX_COMPILER}
      "-DOBJECTS=$<JOIN:$<TARGET_OBJECTS:${copy}>,|>" -DOUTPUT=${sealed} "-DFLAGS=${flags}"
      -DSOURCE_DIR=${CMAKE_CURRENT_SOURCE_DIR} -P ${here}/instrument.cmake
    DEPENDS ${copy} $<TARGET_OBJECTS:${copy}> ${here}/instrument.cmake ${here}/redirects.txt
    COMMENT "Sealing the instrumented copy of ${target}"
    VERBATIM)
  target_sources(${target} PRIVATE ${sealed})
endfunction()

# A macro, because testing must be enabled in the caller's scope.
macro(jostle_add_scenario name)
  enable_testing()
  add_executable(${name})
  jostle_link_scenarios(${name} ${ARGN})
  set_property(TARGET ${name} APPEND PROPERTY LINK_LIBRARIES jostle::main)
  add_test(NAME ${name} COMMAND ${name})
endmacro()
