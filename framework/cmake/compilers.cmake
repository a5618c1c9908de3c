# jostle-cc, jostle-c++, and the libraries of what they build. The build folder has the same layout
# as an installation, so both work.
include(GNUInstallDirs)
file(RELATIVE_PATH libraries_from_programs ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
cmake_path(SET hooks_folder NORMALIZE ${PROJECT_BINARY_DIR}/bin/${libraries_from_programs}/jostle)
target_compile_definitions(jostle_commands PRIVATE JOSTLE_LIBRARIES="${libraries_from_programs}")

function(jostle_add_compiler name variable default)
  configure_file(compilers/jostle-cc.in ${PROJECT_BINARY_DIR}/bin/${name} @ONLY
    FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
endfunction()
jostle_add_compiler(jostle-cc JOSTLE_CC cc)
jostle_add_compiler(jostle-c++ JOSTLE_CXX c++)
set(hook_files cmake/hook_flags.txt cmake/instrumented.h compilers/hooks.specs)
file(MAKE_DIRECTORY ${hooks_folder})
foreach(file IN LISTS hook_files)
  configure_file(${file} ${hooks_folder}/ COPYONLY)
endforeach()

add_library(jostle_hook_objects OBJECT compilers/hooks.cpp src/intercept/annotations.cpp)
add_library(jostle_hooks SHARED $<TARGET_OBJECTS:jostle_hook_objects>)
add_library(jostle_static_hooks STATIC $<TARGET_OBJECTS:jostle_hook_objects>)
add_library(jostle_thunks STATIC compilers/thunks.cpp)
target_link_libraries(jostle_hooks PRIVATE atomic)
target_link_options(jostle_hooks PRIVATE LINKER:--as-needed)
set_target_properties(jostle_static_hooks PROPERTIES OUTPUT_NAME jostle_hooks)
set_target_properties(jostle_hook_objects jostle_hooks jostle_static_hooks jostle_thunks PROPERTIES
  POSITION_INDEPENDENT_CODE ON LIBRARY_OUTPUT_DIRECTORY ${hooks_folder} ARCHIVE_OUTPUT_DIRECTORY ${hooks_folder})

# It has the hooks' name, and `jostle test` has the loader find it first.
add_library(jostle_test_engine SHARED)
jostle_add_unit(jostle_test_engine src COLD executable)
file(READ cmake/redirects.txt redirects)
file(CONFIGURE OUTPUT redirects.inc CONTENT "R\"(${redirects})\"\n")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS cmake/redirects.txt)
jostle_set_library_flags(jostle_test_engine)
target_include_directories(jostle_test_engine PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(jostle_test_engine PRIVATE jostle_engine jostle_core ${fmt})
# A test may have another C++ library, or an `operator new` of its own.
set(exports ${CMAKE_CURRENT_SOURCE_DIR}/compilers/exports.map)
target_link_options(jostle_test_engine PRIVATE -static-libstdc++ LINKER:--version-script=${exports}
  LINKER:--exclude-libs=libstdc++.a:libc++.a:libc++abi.a,-Bsymbolic,--wrap=__cxa_atexit,--as-needed,-z,now,-z,defs)
set_target_properties(jostle_test_engine PROPERTIES OUTPUT_NAME jostle_hooks LINK_DEPENDS ${exports}
  LIBRARY_OUTPUT_DIRECTORY ${hooks_folder}/engine)

add_custom_target(compilers DEPENDS jostle_hooks jostle_static_hooks jostle_thunks jostle_test_engine)
