"""`jostle test` on a GoogleTest suite that knows nothing of it."""
import shlex
import signal
import xml.etree.ElementTree as xml

from suites import ENVIRONMENT, FIND, SOURCES, Suite, compile_into, runs
from support import JOSTLE, finding, results, run, start, wait_until


class Everyday(Suite):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        compile_into(cls.built, "jostle-c++", "-std=c++17", "-O1", SOURCES / "everyday.cpp", "-lgtest_main", "-lgtest", "-o", "everyday")
        cls.suite = cls.built / "everyday"

    def found(self, name, kind, *flags, **options):
        return finding(self.one(self.suite, "--filter", name, *FIND, *flags, **options), kind)

    def test_started_directly_it_is_as_ever(self):
        done = run(self.suite, "--gtest_filter=Alone.*:Sound/*", cwd=self.tmp)
        self.assertEqual(done.returncode, 0, done.stdout)
        self.assertIn("[  PASSED  ] 6 tests.", done.stdout)

    def test_a_test_without_threads_runs_once_and_takes_one_line(self):
        done = self.jostle(self.suite, "--filter", "Alone.*", "--jobs", 8)
        self.assertEqual(done.stdout.splitlines()[:4], [f"passed  Alone.{name}: starts no thread" for name in ["Passes", "Dies", "Skips"]] + [""])
        self.assertEqual((done.returncode, (self.tmp / "runs").read_text()), (0, "x"))

    def test_correct_tests_are_not_accused(self):
        for refusal in ["", "1"]:
            passed = self.by_name(self.suite, "--filter", "Sound*", "--rounds", 40, "--jobs", 4, env=ENVIRONMENT | {"JOSTLE_NO_FSGSBASE": refusal})
            self.assertEqual(len(passed), 13)
            for result in passed.values():
                self.assert_passed(result)
                self.assertEqual((runs(result), result["untestable"]), (40, ""), result["name"])
            self.assertEqual(list(self.tmp.iterdir()), [])

    def test_enough_runs_give_verdicts(self):
        result = self.one(self.suite, "--filter", "Sound/Sized.Counts/0", "--rounds", 1100)
        self.assertEqual((result["progress"]["deadlock_free"], result["checks"]), ("holds", {"crash_free": "holds", "race_free": "holds"}))
        self.assertRegex(self.jostle(self.suite, "--filter", "Sound/Sized.Counts/0", "--rounds", 3).stdout, "3 runs; unknown whether .*race-free")

    def test_memory_does_not_grow_with_the_steps(self):
        self.assert_passed(self.one(self.suite, "--filter", "Long.*", "--rounds", 2))

    def test_a_failed_check_has_its_message_and_hides_no_race(self):
        result = self.one(self.suite, "--filter", "Broken.LostIncrementAndRace", "--rounds", 200)
        self.assertEqual((result["status"], result["checks"]), (1, {"crash_free": "violated", "race_free": "violated"}))
        check = finding(result, "crash")
        self.assertIn("one was lost", check["witness"]["reason"])
        self.assertIn("<its own & output>", check["output"])
        last = check["steps"][-1]
        self.assertEqual((last["text"], last["source"]), ("fails the check", 'EXPECT_EQ(count, 2) << "one was lost";'))
        self.assertEqual([call["function"] for call in check["threads"][0]["stack"]], ["twice", "the test"])
        self.assert_replays(check)

    def test_a_race_has_both_stacks(self):
        race = self.found("Broken.Race", "race_free")
        stacks = [[call["function"] for call in step["stack"]][:2] for step in race["steps"] if step["at_fault"]]
        self.assertEqual(stacks, [["racy_helper", "racy_caller"]] * 2)
        self.assert_replays(race)

    def test_suppressions_are_those_of_threadsanitizer(self):
        known = self.tmp / "known.txt"
        for rule, status in [("race:racy_caller", 0), ("race_top:racy_helper", 0), ("race:every*.cpp$", 0), ("race:racy_global", 0),
                             ("race_top:racy_caller", 1), ("race:^helper", 1), ("deadlock:racy_helper", 1)]:
            known.write_bytes(f"\ufeff# Known.\r\n\r\n  {rule}\r\n".encode())
            self.assertEqual(self.one(self.suite, "--filter", "Broken.Race", "--rounds", 3, "--suppressions", known)["status"], status, rule)
        known.write_text("race:racy_helper")
        self.assert_passed(self.one(self.suite, "--filter", "Broken.Race", "--rounds", 3, env=ENVIRONMENT | {"TSAN_OPTIONS": f"suppressions={known} print_suppressions=1"}))
        known.write_text("race:a\nrcae:b\n")
        self.assert_refused(self.jostle(self.suite, "--suppressions", known), f"{known}:2", "rcae:b")

    def test_a_fault_late_in_a_long_run_is_shrunk_and_replayed(self):
        (result,) = self.by_name(self.suite, "--filter", "Broken.LateInALongRun", "--rounds", 500, "--until-found").values()
        check = finding(result, "crash")
        self.assertRegex(check["steps"][0]["text"], r"\.\.\. \d+\.\dk steps not traced")
        self.assertLess(len(check["replay"]), 100)
        self.assert_replays(check)

    def test_other_faults_replay(self):
        for name, kind in [("PollsForEver", "hang"), ("ByChance", "crash"), ("UseAfterFree", "use_after_free")]:
            with self.subTest(name):
                self.assert_replays(self.found(f"Broken.{name}", kind))

    def test_a_delay_is_bounded_and_told(self):
        self.assert_passed(self.one(self.suite, "--filter", "Sound.SleepsEndInOrder", "--rounds", 200, "--max-delay", "0.5ms"))
        check = self.found("Sound.SleepsEndInOrder", "crash", "--max-delay", "1s")
        self.assertRegex(check["witness"]["reason"], r"held up for [12](\.\d+)? ms")
        self.assertTrue(0.0009 < check["delay"] < 0.0021, check["delay"])
        self.assert_replays(check)

    def test_what_fibers_cannot_run_is_unknown(self):
        result = self.one(self.suite, "--filter", "Unseen.Fork", "--rounds", 3)
        self.assertEqual((result["status"], result["engines"]["threads"]["rounds"], result["checks"]["race_free"]), (0, 3, "unknown"))
        self.assertIn("fork", result["untestable"])
        self.assertEqual(self.one(self.suite, "--filter", "Unseen.Fork", "--engine", "fibers")["status"], 3)

    def test_a_finding_that_does_not_stand_is_a_doubt(self):
        (self.tmp / "earlier").touch()
        for name in ["Unseen.DependsOnEarlierRuns", "Unseen.KernelsIdOfAThread"]:
            result = self.one(self.suite, "--filter", name, "--rounds", 5)
            self.assertEqual((result["status"], result["findings"], result["doubts"]), (0, [], ["crash_free"]), name)

    def test_a_debugger_stops_at_the_fault(self):
        command = shlex.split(self.found("Broken.LostIncrementAndRace", "crash", "--memory-model", "sc")["command"])
        done = run("gdb", "-batch", "-nx", "-iex", "set debuginfod enabled off", "-ex", "run", "-ex", "backtrace", "--args", *command,
                   env=ENVIRONMENT | {"TMPDIR": str(self.tmp)})
        if "ptrace" in done.stderr:
            self.skipTest("this system allows no debugger")
        self.assertRegex(done.stdout, r"(?s)SIGTRAP.*Broken_LostIncrementAndRace_Test::TestBody")

    def test_results_are_stored_and_reported(self):
        done = self.jostle(self.suite, "--filter", "Alone.Skips:Broken.Lost*", "--rounds", 100, "--seed", 1, "--out", "out", "--junit", "tests.xml")
        self.assertEqual(done.returncode, 1)
        self.assertIn("1 passed (1 with no thread), 1 failed; seed 1.", done.stdout)
        passed, failed = xml.parse(self.tmp / "tests.xml").iter("testcase")
        self.assertEqual((passed.get("name"), len(passed)), ("Alone.Skips", 0))
        self.assertIn("<its own & output>", failed.find("failure").text)
        self.assertEqual(run(JOSTLE, "report", self.tmp / "out", "--out", self.tmp / "page.html").returncode, 0)
        self.assertIn("Broken.LostIncrementAndRace", run(JOSTLE, "report", self.tmp / "out").stdout)

    def test_an_interrupt_keeps_what_there_is(self):
        environment = ENVIRONMENT | {"TMPDIR": str(self.tmp)}
        process = start(JOSTLE, "test", self.suite, "--filter", "Sound.LeavesAFile*", "--time", "1h", "--json", env=environment)
        wait_until(lambda: any((folder / "left").exists() for folder in self.tmp.iterdir()))
        process.send_signal(signal.SIGINT)
        (result,) = results(process.communicate()[0])
        self.assertEqual((process.returncode, result["interrupted"]), (3, True))
        self.assertEqual([path.suffix for path in self.tmp.iterdir()], [".lock"])

    def test_bad_usage_is_refused(self):
        self.assert_refused(self.jostle(self.suite, "--filter", "Missing"), "no test of", "Alone.Passes")
        self.assert_refused(self.jostle(self.suite, "--replay", "j1abc"), "--filter")
        self.assert_refused(self.jostle(self.suite, "--filter", "Broken.Race", "--replay", "j1abcdefg"), "not a token")
        self.assert_refused(self.jostle(self.suite, "--max-delay", "0x"), "--max-delay")
        self.assert_refused(self.jostle(self.suite, "stray"), "after --")
        self.assert_refused(self.jostle("/bin/true"), "not built by jostle-cc")
        self.assert_refused(self.jostle("absent"), "absent")
        self.assert_refused(self.jostle(self.tmp), "CTestTestfile.cmake")
