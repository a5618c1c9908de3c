find_package(benchmark REQUIRED)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin/benchmarks)
include_directories(${PROJECT_SOURCE_DIR})

foreach(name recorder rounds analyzer)
  add_executable(${name}-benchmark ${name}.cpp)
  target_link_libraries(${name}-benchmark PRIVATE jostle_test_support benchmark::benchmark_main)
endforeach()

add_executable(make-intervals make_intervals.cpp)
target_link_libraries(make-intervals PRIVATE jostle_test_support)
