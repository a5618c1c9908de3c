find_package(doctest REQUIRED)

# Generators and the oracle, which the benchmarks use too.
add_library(jostle_test_support STATIC)
jostle_add_folders(jostle_test_support . support)
target_include_directories(jostle_test_support PUBLIC . ../src)
target_link_libraries(jostle_test_support PUBLIC jostle_engine jostle_core fmt::fmt Boost::context)

add_executable(unit-tests tests_main.cpp)
jostle_add_folders(unit-tests . check history run)
target_link_libraries(unit-tests PRIVATE jostle_test_support jostle_commands doctest::doctest)
target_compile_definitions(unit-tests PRIVATE
  JOSTLE_TEST_DATA="${CMAKE_CURRENT_SOURCE_DIR}/data" JOSTLE_HISTORIES="${JOSTLE_HISTORIES}")
set_target_properties(unit-tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin/tests)

# A CTest test for each file, named after it.
file(GLOB_RECURSE test_files CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *_test.cpp)
foreach(file IN LISTS test_files)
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

add_subdirectory(scenarios)
