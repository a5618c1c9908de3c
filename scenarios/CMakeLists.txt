set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin/scenarios)
include_directories(${PROJECT_SOURCE_DIR})

set(until_decided ${PROJECT_SOURCE_DIR}/framework/tests/until-decided ${CMAKE_CROSSCOMPILING_EMULATOR})

function(scenario_executable source group)
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name})
  jostle_link_scenarios(${name} ${source})
  target_link_libraries(${name} PRIVATE jostle::main)
  add_dependencies(${group} ${name})
endfunction()

include(shared_headers.cmake)

# As a test, a scenario that claims a violation runs until it finds it, so a busy machine cannot
# fail it. The others run until they are decided.
function(bundled_scenario source)
  scenario_executable(${source} scenarios)
  get_filename_component(name ${source} NAME_WE)
  use_shared_headers(${name})
  file(STRINGS ${source} violations REGEX "\\.violates\\(")
  # On an x86-64 host, qemu lets a seq_cst load pass a seq_cst store, which no Arm does.
  set(engine $<$<BOOL:${CMAKE_CROSSCOMPILING}>:--engine=fibers>)
  if(violations AND NOT source MATCHES "litmus/")
    add_test(NAME ${name} COMMAND ${name} --seed 1 --time 60s --until-found ${engine} COMMAND_EXPAND_LISTS)
  else()
    add_test(NAME ${name} COMMAND ${until_decided} $<TARGET_FILE:${name}> --seed 1 ${engine} COMMAND_EXPAND_LISTS)
  endif()
endfunction()

add_custom_target(scenarios)
file(GLOB sources CONFIGURE_DEPENDS *.cpp litmus/*.cpp)
foreach(source IN LISTS sources)
  bundled_scenario(${source})
endforeach()

if(NOT CMAKE_CROSSCOMPILING)
  add_subdirectory(libraries)
endif()
