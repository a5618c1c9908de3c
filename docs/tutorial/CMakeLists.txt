cmake_minimum_required(VERSION 3.20)
project(mailbox CXX)
find_package(jostle REQUIRED)
jostle_add_scenario(mailbox_test mailbox_test.cpp)
