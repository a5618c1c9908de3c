# jostle_add_scenario(NAME SOURCE...)
#   An executable that runs the scenarios in the sources, and a CTest test of the same name.
# jostle_link_scenarios(TARGET SOURCE...)
#   Adds scenarios to an executable that has its own main, for jostle::run.
#
# The sources are compiled twice: as they are, and with the compiler's hooks for the fiber engine.
# The second copy takes the target's settings, whenever they are set.

include(${CMAKE_CURRENT_LIST_DIR}/instrument.cmake)

# Gives a target the flags of hook_flags.txt that are for this compiler and this processor.
function(jostle_make_instrumented copy)
  set(here ${CMAKE_CURRENT_FUNCTION_LIST_DIR})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${here}/hook_flags.txt)
  file(STRINGS ${here}/hook_flags.txt rows REGEX "^[a-zA-Z]")
  foreach(row IN LISTS rows)
    string(REGEX MATCH "^([^ ]+) +([^ ]+) +(.*)$" row "${row}")
    if(NOT CMAKE_MATCH_2 STREQUAL any AND NOT CMAKE_MATCH_2 STREQUAL CMAKE_SYSTEM_PROCESSOR)
      continue()
    elseif(CMAKE_MATCH_1 STREQUAL any)
      target_compile_options(${copy} PRIVATE "SHELL:${CMAKE_MATCH_3}")
    else()
      target_compile_options(${copy} PRIVATE
        "$<$<OR:$<COMPILE_LANG_AND_ID:CXX,${CMAKE_MATCH_1}>,$<COMPILE_LANG_AND_ID:C,${CMAKE_MATCH_1}>>:SHELL:${CMAKE_MATCH_3}>")
    endif()
  endforeach()
  target_compile_options(${copy} PRIVATE -include${here}/instrumented.h)
  set_target_properties(${copy} PROPERTIES UNITY_BUILD OFF INTERPROCEDURAL_OPTIMIZATION OFF EXCLUDE_FROM_ALL ON
    EXPORT_COMPILE_COMMANDS OFF)
endfunction()

function(jostle_set_plain_flags target)
  # Line tables give findings their source lines, and change no code.
  set(lines $<$<NOT:$<CONFIG:Debug,RelWithDebInfo>>:-g1> $<$<CXX_COMPILER_ID:Clang>:-gdwarf-aranges>)
  # Without a build type the races of optimized code would go untested.
  target_compile_options(${target} BEFORE PRIVATE ${lines} $<$<CONFIG:>:-O2>)
endfunction()

# At the end of the project: the copy is built after all that the target itself waits for.
function(jostle_follow_scenario copy target)
  jostle_follow_settings(${copy} ${target})
  get_property(awaited TARGET ${target} PROPERTY MANUALLY_ADDED_DEPENDENCIES)
  jostle_libraries_of(${target} libraries)
  foreach(dependency IN LISTS awaited libraries)
    add_dependencies(${copy} ${dependency})
  endforeach()
  get_property(folder TARGET ${target} PROPERTY BINARY_DIR)
  get_property(headers TARGET ${target} PROPERTY SOURCES)
  list(FILTER headers INCLUDE REGEX "^[^<>]*\\.(h|hh|hpp|hxx|inc)$")
  foreach(header IN LISTS headers)
    cmake_path(ABSOLUTE_PATH header BASE_DIRECTORY ${folder})
    get_property(is_generated SOURCE ${header} TARGET_DIRECTORY ${target} PROPERTY GENERATED)
    if(is_generated)
      target_sources(${copy} PRIVATE ${header})
    endif()
  endforeach()
endfunction()

function(jostle_link_scenarios target)
  if(NOT ARGN)
    message(FATAL_ERROR "jostle: ${target} needs at least one source file with a scenario")
  endif()
  target_sources(${target} PRIVATE ${ARGN})
  # Set as a property, so that the user may use either form of target_link_libraries.
  set_property(TARGET ${target} APPEND PROPERTY LINK_LIBRARIES jostle::engine)
  jostle_set_plain_flags(${target})

  get_property(count TARGET ${target} PROPERTY JOSTLE_COPIES)
  set_property(TARGET ${target} PROPERTY JOSTLE_COPIES "${count}+")
  set(copy ${target}.instrumented${count})
  add_library(${copy} OBJECT ${ARGN})
  target_include_directories(${copy} SYSTEM PRIVATE $<TARGET_PROPERTY:${target},INCLUDE_DIRECTORIES>)
  target_compile_definitions(${copy} PRIVATE $<TARGET_PROPERTY:${target},COMPILE_DEFINITIONS> JOSTLE_INSTRUMENTED)
  target_compile_features(${copy} PRIVATE cxx_std_20 $<TARGET_PROPERTY:${target},COMPILE_FEATURES>)
  set(here ${CMAKE_CURRENT_FUNCTION_LIST_DIR})
  target_compile_options(${copy} PRIVATE $<TARGET_PROPERTY:${target},COMPILE_OPTIONS>)
  jostle_make_instrumented(${copy})
  cmake_language(EVAL CODE
    "cmake_language(DEFER DIRECTORY [[${CMAKE_SOURCE_DIR}]] CALL jostle_follow_scenario [[${copy}]] [[${target}]])")

  set(sealed ${CMAKE_CURRENT_BINARY_DIR}/CMakeFiles/${copy}.dir/$<CONFIG>/sealed.o)
  string(TOUPPER "${CMAKE_BUILD_TYPE}" type)
  set(flags "${CMAKE_CXX_FLAGS} ${CMAKE_CXX_FLAGS_${type}} $<JOIN:$<FILTER:$<TARGET_PROPERTY:${target},COMPILE_OPTIONS>,EXCLUDE,^-W>, >")
  # CMake counts a precompiled header among the objects.
  set(inputs "$<FILTER:$<TARGET_OBJECTS:${copy}>$<SEMICOLON>$<GENEX_EVAL:$<TARGET_PROPERTY:${target},JOSTLE_LIBRARY_FILES>>,EXCLUDE,^$|[.][gp]ch$>")
  add_custom_command(OUTPUT ${sealed}
    COMMAND ${here}/seal ${sealed} ${CMAKE_CXX_COMPILER} ${CMAKE_CURRENT_SOURCE_DIR} ${CMAKE_SOURCE_DIR} "${flags}" "${inputs}"
    DEPENDS ${copy} "${inputs}" ${here}/seal ${here}/sections.ld ${here}/redirects.txt ${here}/registrations.txt
    COMMAND_EXPAND_LISTS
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
