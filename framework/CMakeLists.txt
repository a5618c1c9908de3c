include(cmake/sources.cmake)
include(cmake/add_scenario.cmake)
find_package(CLI11 REQUIRED)
find_package(nlohmann_json 3.11 REQUIRED)

function(jostle_library name)
  add_library(${name} STATIC)
  target_compile_features(${name} PUBLIC cxx_std_20)
  target_include_directories(${name} PRIVATE src PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
  # The checkers are of no use unoptimized, whatever the build type of a project that embeds them.
  target_compile_options(${name} PRIVATE $<$<OR:$<CONFIG:>,$<CONFIG:Debug>>:-O2>)
endfunction()

# Everything that needs no subject: histories, checkers, reports.
jostle_library(jostle_core)
jostle_add_folders(jostle_core src support history check check/models check/monitors check/search check/witness report cli)
target_compile_definitions(jostle_core PRIVATE JOSTLE_VERSION="${PROJECT_VERSION}")
target_link_libraries(jostle_core PRIVATE fmt::fmt Threads::Threads
  $<BUILD_INTERFACE:CLI11::CLI11> $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)

# The engines that run a subject.
jostle_library(jostle_engine)
jostle_add_folders(jostle_engine src workload judge threads fibers hooks progress explore litmus bench run)
target_link_libraries(jostle_engine PRIVATE jostle_core fmt::fmt Boost::context benchmark::benchmark
  PkgConfig::JOSTLE_HWLOC PkgConfig::JOSTLE_DW ${CMAKE_DL_LIBS} atomic)

# The linker takes this main only if the executable has none of its own.
jostle_library(jostle_main)
target_sources(jostle_main PRIVATE src/cli/scenario_main.cpp)
target_link_libraries(jostle_main PRIVATE jostle_engine fmt::fmt)
add_library(jostle::engine ALIAS jostle_engine)
add_library(jostle::main ALIAS jostle_main)

add_executable(jostle src/cli/jostle_main.cpp)
target_include_directories(jostle PRIVATE src)
target_link_libraries(jostle PRIVATE jostle_core fmt::fmt)
set_target_properties(jostle PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
