"""An object in a library of its own, through each build system."""
import os
import shutil

from support import ROOT, Installed, finding, found, run


class Library(Installed):
    example = ROOT / "docs/library"

    def setUp(self):
        super().setUp()
        self.here = {"cwd": self.project, "env": os.environ | {"PATH": f"{self.prefix / 'bin'}:{os.environ['PATH']}"}}

    def assert_found_on_fibers(self, program):
        result = found(self.project / program, "--engine", "fibers")
        steps = finding(result, "linearizable")["steps"]
        self.assertEqual((result["status"], result["unseen"]), (1, []))
        self.assertIn(("store slot#1.item: wrote -1", "mailbox/slot.c"), [(step["text"], step["place"]["file"]) for step in steps])

    def test_cmake_leaves_the_library_as_it_is(self):
        self.build()
        self.assert_found_on_fibers("build/mailbox_test")
        self.assertNotIn("__tsan", self.succeed("nm", self.project / "build/mailbox/libmailbox.a"))
        source = self.project / "mailbox/slot.c"
        source.write_text(source.read_text().replace("atomic_load(&slot->item)", "atomic_exchange(&slot->item, SLOT_EMPTY)").replace("atomic_store(", "(void)("))
        self.build()
        self.succeed(ROOT / "framework/tests/until-decided", self.project / "build/mailbox_test", "--strict")

    def test_cmake_takes_settings_from_wherever_a_library_has_them(self):
        folder = self.project / "mailbox"
        (folder / "unused.c").write_text("int missing(void); int unused(void) { return missing(); }")
        (folder / "extra.in").write_text("#if !(OF_FOLDER && OF_FILE && OF_FLAGS && OF_DEPENDENCY)\n#error\n#endif\nint extra;\n")
        (folder / "CMakeLists.txt").write_text("""add_compile_definitions(OF_FOLDER)
            string(APPEND CMAKE_C_FLAGS " -DOF_FLAGS")
            add_library(settings INTERFACE)
            target_compile_definitions(settings INTERFACE OF_DEPENDENCY SLOT_EMPTY=-1)
            add_library(slot OBJECT slot.c)
            target_link_libraries(slot PRIVATE settings)
            add_custom_command(OUTPUT extra.c COMMAND ${CMAKE_COMMAND} -E copy ${CMAKE_CURRENT_SOURCE_DIR}/extra.in extra.c VERBATIM)
            add_library(mailbox $<TARGET_OBJECTS:slot> $<$<BOOL:ON>:mailbox.cpp> $<$<BOOL:OFF>:absent.cpp> extra.c unused.c)
            set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/extra.c PROPERTIES COMPILE_DEFINITIONS OF_FILE)
            add_library(our::mailbox ALIAS mailbox)
            target_include_directories(mailbox PUBLIC .)
            target_link_libraries(mailbox PRIVATE settings)""")
        (self.project / "CMakeLists.txt").write_text("""cmake_minimum_required(VERSION 3.16)
            project(user C CXX)
            add_subdirectory(tests)
            add_subdirectory(mailbox)""")
        (self.project / "tests").mkdir()
        (self.project / "tests/CMakeLists.txt").write_text("""find_package(jostle REQUIRED)
            jostle_add_scenario(mailbox_test ../mailbox_test.cpp)
            jostle_instrument(mailbox_test our::mailbox)""")
        self.build("-GNinja")
        self.assert_found_on_fibers("build/tests/mailbox_test")

    def test_a_library_that_is_only_linked_does_not_pass(self):
        lists = self.project / "CMakeLists.txt"
        lists.write_text(lists.read_text().replace("jostle_instrument", "target_link_libraries"))
        self.build()
        done = run(self.project / "build/mailbox_test", "--engine", "fibers", "--rounds", 20000)
        self.assertEqual(done.returncode, 3)
        self.assertIn("jostle_instrument", done.stdout)

    def test_cmake_refuses_what_it_cannot_compile(self):
        lists = self.project / "CMakeLists.txt"
        lists.write_text(lists.read_text().replace("mailbox_test mailbox)", "mailbox_test fmt::fmt)"))
        done = run("cmake", "-S", self.project, "-B", self.tmp / "build", f"-DCMAKE_PREFIX_PATH={self.prefix}")
        self.assertIn("'fmt::fmt' is no library that this project builds", done.stderr)

    def test_make(self):
        self.succeed("make", **self.here)
        self.assert_found_on_fibers("mailbox_test")
        self.assertEqual([run("make", "--question", *flags, **self.here).returncode for flags in [[], ["--what-if", "mailbox/slot.h"]]], [0, 1])

    def test_meson(self):
        if not shutil.which("meson"):
            self.skipTest("needs Meson")
        self.succeed("meson", "setup", "build", **self.here)
        self.succeed("meson", "compile", "-C", "build", **self.here)
        self.assert_found_on_fibers("build/mailbox_test")

    def test_the_command_names_what_is_wrong(self):
        for words, cause in [([], "at least one source"), (["absent.cpp"], "no file absent.cpp"), (["Makefile"], "neither a C or C++ source"),
                             (["mailbox_test.cpp", "-o"], "-o needs a value"), (["mailbox_test.cpp", "-o", "mailbox_test.cpp"], "would overwrite"),
                             (["mailbox_test.cpp", "-fsanitize=address"], "sanitizer")]:
            self.assert_refused(run("jostle-build", *words, **self.here), cause)
        done = run("jostle-build", "mailbox/slot.c", **self.here)
        self.assertEqual((done.returncode, done.stderr.count("slot.c:12:")), (1, 2))
