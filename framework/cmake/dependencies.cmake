# What a scenario links with.
find_package(Threads REQUIRED)
find_package(fmt REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(JOSTLE_HWLOC REQUIRED IMPORTED_TARGET GLOBAL hwloc)
