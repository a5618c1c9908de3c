# What a scenario links with. The installed package includes this file too.
find_package(Threads REQUIRED)
find_package(fmt REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(JOSTLE_HWLOC REQUIRED IMPORTED_TARGET GLOBAL hwloc)
pkg_check_modules(JOSTLE_DW REQUIRED IMPORTED_TARGET GLOBAL libdw)
