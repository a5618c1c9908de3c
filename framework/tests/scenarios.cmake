# Scenarios that are tests: each must end as it claims. Their names are read from the source.
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin/tests)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS intercept/*.cpp workload/*.cpp engines/*.cpp)
list(FILTER sources EXCLUDE REGEX "(_test|precompiled_lock)\\.cpp$")
foreach(file IN LISTS sources)
  get_filename_component(program ${file} NAME_WE)
  add_executable(${program})
  jostle_link_scenarios(${program} ${file})
  target_include_directories(${program} PRIVATE ${PROJECT_SOURCE_DIR})
  target_link_libraries(${program} PRIVATE jostle::main)
  # The tests in cli/ look at what these print.
  if(program MATCHES "troubles|litmus_shapes|unseen|drifting_clock")
    continue()
  endif()
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${file})
  file(READ ${file} source)
  string(REGEX MATCHALL "\"(broken|sound)-[a-z0-9-]+\"" names "${source}")
  foreach(name IN LISTS names)
    string(REPLACE "\"" "" name ${name})
    if(name MATCHES "^broken")
      set(command ${program} --time 60s --until-found)
    else()
      set(command ${PROJECT_SOURCE_DIR}/framework/tests/until-decided ${CMAKE_CROSSCOMPILING_EMULATOR} $<TARGET_FILE:${program}>)
    endif()
    if(name MATCHES "^sound-(library-state|read-into-static)$")
      # Each of their rounds takes a process.
      set(command ${program} --rounds 600 --engine fibers)
    endif()
    if(CMAKE_CROSSCOMPILING AND name MATCHES "^sound")
      # An emulator is too slow for a verdict. The bundled scenarios run until they are decided there too.
      set(command sh -c "\"$@\" || [ $? -eq 3 ]" - ${CMAKE_CROSSCOMPILING_EMULATOR} $<TARGET_FILE:${program}>
        --rounds 300 --engine fibers)
    endif()
    if(program MATCHES "^everyday")
      list(APPEND command --strict)
    endif()
    add_test(NAME ${program}/${name} COMMAND ${command} --scenario ${name} --seed 1)
    # These use the C library's state of a thread, or have thread-locals.
    if(program MATCHES "^(thread_locals|programs|everyday_storage|timeouts|posix_threads|event_loops)$|_calls$" AND NOT CMAKE_CROSSCOMPILING)
      add_test(NAME no-fsgsbase/${program}/${name} COMMAND ${command} --scenario ${name} --seed 1 --engine fibers)
      set_tests_properties(no-fsgsbase/${program}/${name} PROPERTIES ENVIRONMENT JOSTLE_NO_FSGSBASE=1)
    endif()
  endforeach()
endforeach()

add_library(precompiled_lock STATIC engines/fibers/runtime/precompiled_lock.cpp)
target_link_libraries(unseen PRIVATE precompiled_lock)

# The tests in cli/ say more, but cannot be run through an emulator.
if(CMAKE_CROSSCOMPILING)
  foreach(name by-name by-pointer by-assembly)
    add_test(NAME unseen/${name} COMMAND unseen --scenario ${name} --engine fibers --rounds 600)
    set_tests_properties(unseen/${name} PROPERTIES PASS_REGULAR_EXPRESSION "race-free +unknown +not testable here: inc (calls|runs)")
  endforeach()
  foreach(name atomic-register lock-queue racy-counter torn-register)
    add_test(NAME threads/${name} COMMAND ${PROJECT_SOURCE_DIR}/framework/tests/until-decided
      ${CMAKE_CROSSCOMPILING_EMULATOR} $<TARGET_FILE:${name}> --engine threads --until-found)
  endforeach()
  add_test(NAME freeze-test COMMAND sh -c "for i in 1 2 4 8 16; do \"$@\" --time $((4 * i)) | grep frozen && exit; done" -
    ${CMAKE_CROSSCOMPILING_EMULATOR} $<TARGET_FILE:ticket-queue> --engine threads)
endif()

# Clang's hooks do not say whether a CAS is weak.
if(CMAKE_CXX_COMPILER_ID STREQUAL Clang)
  set_tests_properties(memory_orders/broken-weak-cas PROPERTIES DISABLED ON)
endif()
