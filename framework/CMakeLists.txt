include(cmake/sources.cmake)
include(cmake/add_scenario.cmake)
find_package(CLI11 REQUIRED)
find_package(nlohmann_json 3.11 REQUIRED)

# Debian's builds of fmt and spdlog are for libstdc++.
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(_LIBCPP_VERSION version JOSTLE_USES_LIBCXX)
set(fmt fmt::fmt)
set(spdlog spdlog::spdlog)
if(JOSTLE_USES_LIBCXX)
  set(fmt fmt::fmt-header-only)
  set(spdlog ${fmt})
  # For std::jthread.
  add_compile_definitions(_LIBCPP_ENABLE_EXPERIMENTAL)
endif()

function(jostle_set_library_flags target)
  target_compile_features(${target} PUBLIC cxx_std_20)
  target_include_directories(${target} PRIVATE src
    PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>)
  # The checkers are of no use unoptimized, whatever the build type of a project that embeds them.
  target_compile_options(${target} PRIVATE $<$<OR:$<CONFIG:>,$<CONFIG:Debug>>:-O2>)
  # A pair of words that is stored one by one and loaded as a vector stalls the processor.
  target_compile_options(${target} PRIVATE -fno-tree-slp-vectorize)
  # See src/engines/fibers/scheduling/thread_pointer.hpp.
  if(CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
    target_compile_options(${target} PRIVATE -mno-tls-direct-seg-refs)
  endif()
  # They are also linked into the shared library that runs tests.
  set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON)
  target_compile_options(${target} PRIVATE -fno-semantic-interposition -fvisibility-inlines-hidden)
  # Shared libraries must find the functions that the engine defines again, whatever a project that embeds it hides.
  target_compile_options(${target} PRIVATE -fvisibility=default)
endfunction()

function(jostle_library name)
  add_library(jostle_${name} STATIC)
  add_library(jostle::${name} ALIAS jostle_${name})
  set_target_properties(jostle_${name} PROPERTIES EXPORT_NAME ${name})
  jostle_set_library_flags(jostle_${name})
endfunction()

# Everything that needs no subject: histories, checkers, results.
jostle_library(core)
jostle_add_unit(jostle_core src support history)
jostle_add_unit(jostle_core src check check/parts check/models check/monitors check/search check/decide check/witness)
jostle_add_unit(jostle_core src COLD result report cli)
target_compile_definitions(jostle_core PRIVATE JOSTLE_VERSION="${PROJECT_VERSION}")
target_link_libraries(jostle_core PRIVATE ${fmt} Threads::Threads PkgConfig::JOSTLE_HWLOC
  $<BUILD_INTERFACE:CLI11::CLI11> $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)

# The engines that run a subject. They replace some functions of the C library.
jostle_library(engine)
jostle_add_unit(jostle_engine src workload engines/common engines/threads)
# Each step goes through these folders, which are one unit so that it can be inlined.
jostle_add_unit(jostle_engine src intercept engines/fibers/scheduling engines/fibers/heap engines/fibers/watchers
  engines/fibers/memory engines/fibers/primitives engines/fibers/runtime)
include(cmake/functions.cmake)
jostle_add_unit(jostle_engine src engines/fibers/search engines/fibers/subjects engines/fibers/progress
  engines/fibers/code engines/fibers/loops engines/fibers/verify)
jostle_add_unit(jostle_engine src COLD run engines/fibers engines/fibers/functions engines/fibers/processes
  engines/fibers/trace engines/fibers/weaken)
target_link_libraries(jostle_engine PRIVATE jostle_core ${fmt}
  PkgConfig::JOSTLE_DW ${CMAKE_DL_LIBS} atomic)

jostle_library(main)
target_sources(jostle_main PRIVATE src/cli/scenario_main.cpp)
target_link_libraries(jostle_main PRIVATE jostle_engine ${fmt})

if(NOT JOSTLE_COMMAND)
  return()
endif()

find_package(spdlog REQUIRED)
file(GLOB page_files CONFIGURE_DEPENDS src/report/page/*)
add_custom_command(OUTPUT page_template.cpp
  COMMAND ${CMAKE_COMMAND} -DPAGE=${CMAKE_CURRENT_SOURCE_DIR}/src/report/page -DOUTPUT=page_template.cpp
    -P ${CMAKE_CURRENT_SOURCE_DIR}/cmake/embed_page.cmake
  DEPENDS ${page_files} cmake/embed_page.cmake
  VERBATIM)

# What only the jostle command needs.
jostle_library(commands)
jostle_add_unit(jostle_commands src COLD cli/commands report/formats suite soak)
target_sources(jostle_commands PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/page_template.cpp)
target_link_libraries(jostle_commands PRIVATE jostle_core ${spdlog} nlohmann_json::nlohmann_json)
target_compile_definitions(jostle_commands PRIVATE SPDLOG_FMT_EXTERNAL)

add_executable(jostle src/cli/commands/jostle_main.cpp)
target_include_directories(jostle PRIVATE src)
target_link_libraries(jostle PRIVATE jostle_commands ${fmt})
set_target_properties(jostle PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

include(cmake/compilers.cmake)

if(JOSTLE_INSTALL)
  include(cmake/package.cmake)
endif()
