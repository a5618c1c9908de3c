# Adds the sources of some folders below `root`, but no *_main.cpp. With JOSTLE_UNITY each folder is
# one unit, and so are folders joined by +. Names in unnamed namespaces must differ within a unit.
function(jostle_add_folders target root)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${JOSTLE_UNITY} UNITY_BUILD_MODE GROUP)
  foreach(folder IN LISTS ARGN)
    string(REPLACE "+" "/*.cpp;${root}/" patterns ${root}/${folder}/*.cpp)
    file(GLOB sources CONFIGURE_DEPENDS ${patterns})
    list(FILTER sources EXCLUDE REGEX "_main\\.cpp$")
    string(MAKE_C_IDENTIFIER ${folder} group)
    target_sources(${target} PRIVATE ${sources})
    set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()
