# jostle_add_unit(TARGET ROOT [COLD] FOLDER...)
# Adds the sources of some folders below ROOT, but no *_main.cpp. With JOSTLE_UNITY they are one
# unit, within which names in unnamed namespaces must differ. COLD code runs only a few times in a
# run, and is optimized less, since that is where a first build spends its time.
function(jostle_add_unit target root)
  cmake_parse_arguments(unit COLD "" "" ${ARGN})
  list(GET unit_UNPARSED_ARGUMENTS 0 first)
  string(MAKE_C_IDENTIFIER ${first} group)
  list(TRANSFORM unit_UNPARSED_ARGUMENTS REPLACE .+ ${root}/\\0/*.cpp OUTPUT_VARIABLE patterns)
  file(GLOB sources CONFIGURE_DEPENDS ${patterns})
  list(FILTER sources EXCLUDE REGEX "_main\\.cpp$")
  target_sources(${target} PRIVATE ${sources})
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${JOSTLE_UNITY} UNITY_BUILD_MODE GROUP)
  set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${group})
  if(unit_COLD)
    set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/CMakeFiles/${target}.dir/Unity/unity_${group}_cxx.cxx
      PROPERTIES COMPILE_OPTIONS $<$<NOT:$<CONFIG:Debug>>:-O1>)
  endif()
endfunction()
