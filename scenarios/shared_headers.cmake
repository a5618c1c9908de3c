# Reading the headers is a third of a bundled scenario's compile time, so each of its two copies
# shares them with the other scenarios, precompiled. They need the flags of jostle_link_scenarios.

set(empty ${CMAKE_CURRENT_BINARY_DIR}/empty.cpp)
file(CONFIGURE OUTPUT ${empty} CONTENT "")
foreach(headers plain-headers instrumented-headers)
  add_library(${headers} OBJECT EXCLUDE_FROM_ALL ${empty})
  set_target_properties(${headers} PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
  target_include_directories(${headers} PRIVATE ${PROJECT_SOURCE_DIR}/framework/include)
  target_compile_features(${headers} PRIVATE cxx_std_20)
  jostle_set_plain_flags(${headers})
endforeach()

# A precompiled header counts only if it comes first, so it takes in the one that the copy is given.
function(take_forced_header copy)
  get_target_property(options ${copy} COMPILE_OPTIONS)
  list(FILTER options EXCLUDE REGEX "^-include")
  set_target_properties(${copy} PROPERTIES COMPILE_OPTIONS "${options}")
endfunction()

set(common <jostle/jostle.hpp> <atomic> <deque> <mutex> <optional> <thread> <vector>)
target_precompile_headers(plain-headers PRIVATE ${common})
target_precompile_headers(instrumented-headers PRIVATE ${PROJECT_SOURCE_DIR}/framework/cmake/instrumented.h ${common})
target_compile_definitions(instrumented-headers PRIVATE JOSTLE_INSTRUMENTED)
jostle_make_instrumented(instrumented-headers)
take_forced_header(instrumented-headers)

function(use_shared_headers scenario)
  if( CMAKE_DISABLE_PRECOMPILE_HEADERS OR NOT CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    return()
  endif()
  target_precompile_headers(${scenario} REUSE_FROM plain-headers)
  target_precompile_headers(${scenario}.instrumented REUSE_FROM instrumented-headers)
  take_forced_header(${scenario}.instrumented)
endfunction()
