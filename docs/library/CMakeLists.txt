cmake_minimum_required(VERSION 3.20)
project(mailbox C CXX)
add_subdirectory(mailbox)

find_package(jostle REQUIRED)
jostle_add_scenario(mailbox_test mailbox_test.cpp)
jostle_instrument(mailbox_test mailbox)
