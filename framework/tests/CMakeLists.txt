find_package(doctest REQUIRED)

# Generators and the oracle, which the benchmarks use too.
add_library(jostle_test_support STATIC)
jostle_add_unit(jostle_test_support . helpers)
target_include_directories(jostle_test_support PUBLIC . ../src)
target_link_libraries(jostle_test_support PUBLIC jostle_engine jostle_core fmt::fmt)

add_executable(unit-tests tests_main.cpp)
file(GLOB_RECURSE test_files CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *_test.cpp)
target_sources(unit-tests PRIVATE ${test_files})
set_target_properties(unit-tests PROPERTIES UNITY_BUILD ${JOSTLE_UNITY} UNITY_BUILD_MODE GROUP)
target_link_libraries(unit-tests PRIVATE jostle_test_support jostle_commands doctest::doctest)
target_compile_definitions(unit-tests PRIVATE
  JOSTLE_TEST_DATA="${CMAKE_CURRENT_SOURCE_DIR}/data" JOSTLE_HISTORIES="${JOSTLE_HISTORIES}")
set_target_properties(unit-tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin/tests)

# A CTest test for each file, named after it.
foreach(file IN LISTS test_files)
  string(REGEX MATCH "^[a-z]+" group ${file})
  set_source_files_properties(${file} PROPERTIES UNITY_GROUP ${group})
  string(REPLACE "_test.cpp" "" name ${file})
  add_test(NAME ${name} COMMAND unit-tests --source-file=*/${file})
  set_tests_properties(${name} PROPERTIES SKIP_REGULAR_EXPRESSION "test cases: +0 ")
endforeach()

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
  set_tests_properties(${name} PROPERTIES SKIP_RETURN_CODE 77
    ENVIRONMENT "JOSTLE_BUILD=${PROJECT_BINARY_DIR};CXX=${CMAKE_CXX_COMPILER}")
endforeach()
