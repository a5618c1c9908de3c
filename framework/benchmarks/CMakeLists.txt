find_package(benchmark REQUIRED)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin/benchmarks)
include_directories(${PROJECT_SOURCE_DIR})

foreach(name recorder rounds analyzer)
  add_executable(${name}-benchmark ${name}.cpp)
  target_link_libraries(${name}-benchmark PRIVATE jostle_test_support benchmark::benchmark_main)
endforeach()

# Relacy replaces operator new, so it gets a process of its own.
add_executable(relacy-slot-queue relacy_slot_queue.cpp)
set_target_properties(relacy-slot-queue PROPERTIES CXX_STANDARD 14)
add_executable(fibers-benchmark fibers.cpp)
target_compile_definitions(fibers-benchmark PRIVATE RELACY_PROGRAM="$<TARGET_FILE:relacy-slot-queue>")
add_dependencies(fibers-benchmark relacy-slot-queue)
set(queues slot-queue ms-queue monitor-queue)
list(TRANSFORM queues REPLACE .+ ${PROJECT_SOURCE_DIR}/scenarios/\\0.cpp)
jostle_link_scenarios(fibers-benchmark ${queues} ../tests/engines/fibers/runtime/thread_locals.cpp)
target_link_libraries(fibers-benchmark PRIVATE jostle_test_support benchmark::benchmark_main)

add_executable(make-intervals make_intervals.cpp)
target_link_libraries(make-intervals PRIVATE jostle_test_support)
