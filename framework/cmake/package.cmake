# What `cmake --install` and CPack put on a system.
include(CMakePackageConfigHelpers)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/jostle)
install(TARGETS jostle_core jostle_engine jostle_main jostle EXPORT jostle)
install(DIRECTORY include/ DESTINATION include)
install(EXPORT jostle NAMESPACE jostle:: FILE jostle-targets.cmake DESTINATION ${package_folder})
write_basic_package_version_file(jostle-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/jostle-config.cmake cmake/dependencies.cmake cmake/add_scenario.cmake cmake/instrument.cmake cmake/hook_flags.txt
  cmake/instrumented.h cmake/sections.ld cmake/redirects.txt cmake/registrations.txt
  ${CMAKE_CURRENT_BINARY_DIR}/jostle-config-version.cmake DESTINATION ${package_folder})
install(PROGRAMS cmake/seal DESTINATION ${package_folder})
# These find the rest by relative paths, so that an installed tree can be moved.
file(RELATIVE_PATH prefix_from_libraries ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_PREFIX})
configure_file(cmake/jostle-build.in jostle-build @ONLY)
configure_file(cmake/jostle.pc.in jostle.pc @ONLY)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/jostle-build TYPE BIN)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/jostle.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
install(PROGRAMS ${PROJECT_BINARY_DIR}/bin/jostle-cc ${PROJECT_BINARY_DIR}/bin/jostle-c++ TYPE BIN)
install(TARGETS jostle_hooks jostle_static_hooks jostle_thunks DESTINATION ${CMAKE_INSTALL_LIBDIR}/jostle)
install(TARGETS jostle_test_engine DESTINATION ${CMAKE_INSTALL_LIBDIR}/jostle/engine)
install(FILES ${hook_files} DESTINATION ${CMAKE_INSTALL_LIBDIR}/jostle)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES ${PROJECT_SOURCE_DIR}/README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The Jostle project")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_DEPENDS
  "g++ | clang, cmake, pkg-config, binutils, libfmt-dev, libspdlog-dev, libhwloc-dev, libdw-dev")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS libzydis-dev)
set(CPACK_OUTPUT_CONFIG_FILE ${PROJECT_BINARY_DIR}/CPackConfig.cmake)
include(CPack)
