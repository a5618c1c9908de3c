cmake_minimum_required(VERSION 3.20)
project(counter CXX)
find_package(GTest REQUIRED)
enable_testing()

add_library(counter counter.cpp)
add_executable(counter_test counter_test.cpp)
target_link_libraries(counter_test counter GTest::gtest_main)
add_test(NAME counter COMMAND counter_test)
