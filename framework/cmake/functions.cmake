# Builds the lists of ../functions into the engine: all as text, and the addresses of those that it interposes.
set(lists "")
foreach(name interposed c cpp libraries)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS functions/${name}.txt)
  file(READ functions/${name}.txt text)
  string(APPEND lists "R\"list(${text})list\",\n")
endforeach()
file(CONFIGURE OUTPUT function_lists.inc CONTENT "${lists}" @ONLY)

file(STRINGS functions/interposed.txt names REGEX "^[a-z_]")
string(REGEX REPLACE "[ ;]+" ", " names "${names}")
file(CONFIGURE OUTPUT interposed.inc CONTENT "\"${names}\"\n" @ONLY)
target_include_directories(jostle_engine PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
