# Scenarios that are tests: each must end as it claims. Their names are read from the source.
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin/tests)
include_directories(${PROJECT_SOURCE_DIR})

foreach(program adapters bug_reports marks memory_orders progress waiting thread_locals troubles litmus_shapes
    system_calls lock_calls library_calls everyday_std everyday_storage everyday_boost accesses heap_faults timeouts unseen)
  add_executable(${program})
  jostle_link_scenarios(${program} ${program}.cpp)
  target_link_libraries(${program} PRIVATE jostle::main)
  # The tests in ../commands look at what these print.
  if(program MATCHES "troubles|litmus_shapes|unseen")
    continue()
  endif()
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${program}.cpp)
  file(READ ${program}.cpp source)
  string(REGEX MATCHALL "\"(broken|sound)-[a-z0-9-]+\"" names "${source}")
  foreach(name IN LISTS names)
    string(REPLACE "\"" "" name ${name})
    if(name MATCHES "^broken")
      set(command ${program} --time 60s --until-found)
    else()
      set(command ${PROJECT_SOURCE_DIR}/framework/tests/until-decided $<TARGET_FILE:${program}>)
    endif()
    if(program MATCHES "_calls$")
      # Their calls are too slow for a verdict. A wrong value is an exception, which exits 1.
      set(command sh -c "\"$0\" --rounds 20 --memory-model sc \"$@\" || [ $? -eq 3 ]" $<TARGET_FILE:${program}>)
    elseif(program MATCHES "^everyday")
      list(APPEND command --strict)
    endif()
    add_test(NAME ${program}/${name} COMMAND ${command} --scenario ${name} --seed 1)
  endforeach()
endforeach()

add_library(precompiled_lock STATIC precompiled_lock.cpp)
target_link_libraries(unseen PRIVATE precompiled_lock)

# Clang's hooks do not say whether a CAS is weak.
if(CMAKE_CXX_COMPILER_ID STREQUAL Clang)
  set_tests_properties(memory_orders/broken-weak-cas PROPERTIES DISABLED ON)
endif()
