find_package(doctest REQUIRED)

# Generators and the oracle, which the benchmarks use too.
add_library(jostle_test_support STATIC)
jostle_add_unit(jostle_test_support . helpers)
target_include_directories(jostle_test_support PUBLIC . ../src)
target_link_libraries(jostle_test_support PUBLIC jostle_engine jostle_core fmt::fmt)

# A doctest executable, and a CTest test for each of its files, named after it.
function(add_unit_tests program)
  add_executable(${program} tests_main.cpp ${ARGN})
  set_target_properties(${program} PROPERTIES UNITY_BUILD ${JOSTLE_UNITY} UNITY_BUILD_MODE GROUP
    RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin/tests)
  target_link_libraries(${program} PRIVATE jostle_test_support doctest::doctest)
  foreach(file IN LISTS ARGN)
    string(REGEX MATCH "^[a-z]+" group ${file})
    set_source_files_properties(${file} PROPERTIES UNITY_GROUP ${group})
    string(REPLACE "_test.cpp" "" name ${file})
    add_test(NAME ${name} COMMAND ${program} --source-file=*/${file})
    set_tests_properties(${name} PROPERTIES SKIP_REGULAR_EXPRESSION "test cases: +0 ")
  endforeach()
endfunction()

file(GLOB_RECURSE test_files CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *_test.cpp)
set(fiber_files ${test_files})
list(FILTER fiber_files INCLUDE REGEX "^engines/fibers/")
list(REMOVE_ITEM test_files ${fiber_files})

add_unit_tests(unit-tests ${test_files})
target_link_libraries(unit-tests PRIVATE jostle_commands)
target_compile_definitions(unit-tests PRIVATE
  JOSTLE_TEST_DATA="${CMAKE_CURRENT_SOURCE_DIR}/data" JOSTLE_HISTORIES="${JOSTLE_HISTORIES}")

# These have an executable of their own, since the fiber engine replaces functions of the C library.
add_unit_tests(fiber-tests ${fiber_files})
set(subjects racy-counter slot-queue monitor-queue)
list(TRANSFORM subjects REPLACE .+ ${PROJECT_SOURCE_DIR}/scenarios/\\0.cpp)
jostle_link_scenarios(fiber-tests ${subjects} engines/fibers/runtime/thread_locals.cpp)
target_include_directories(fiber-tests PRIVATE ${PROJECT_SOURCE_DIR})
add_test(NAME no-fsgsbase/fiber-tests COMMAND fiber-tests)
set_tests_properties(no-fsgsbase/fiber-tests PROPERTIES ENVIRONMENT JOSTLE_NO_FSGSBASE=1)

# Without a fuzzing engine the target is only compiled, so that it cannot rot.
if(CMAKE_CXX_FLAGS MATCHES "fuzzer-no-link")
  add_executable(fuzz-readers fuzz/readers.cpp)
  target_link_options(fuzz-readers PRIVATE -fsanitize=fuzzer)
else()
  add_library(fuzz-readers OBJECT fuzz/readers.cpp)
endif()
target_include_directories(fuzz-readers PRIVATE ../src)
target_link_libraries(fuzz-readers PRIVATE jostle_core fmt::fmt)

include(scenarios.cmake)

# These run the executables themselves.
if(CMAKE_CROSSCOMPILING)
  return()
endif()
# Debian's Python comes first, since it is the one that sees Debian's selenium.
find_program(JOSTLE_PYTHON python3 HINTS /usr/bin REQUIRED)
file(GLOB command_tests CONFIGURE_DEPENDS cli/*_test.py)
foreach(file IN LISTS command_tests)
  get_filename_component(module ${file} NAME_WE)
  string(REPLACE "_test" "" name cli/${module})
  add_test(NAME ${name} COMMAND ${JOSTLE_PYTHON} -B -m unittest ${module} WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/cli)
  # These are the longest, and so start first.
  set_tests_properties(${name} PROPERTIES SKIP_RETURN_CODE 77 COST 100
    ENVIRONMENT "JOSTLE_BUILD=${PROJECT_BINARY_DIR};CXX=${CMAKE_CXX_COMPILER}")
endforeach()
