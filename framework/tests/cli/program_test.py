"""What programs and warm starts say, beyond their verdicts."""
from support import BUILD, TROUBLES, Case, finding, found, result_of, run, scenario

PROGRAMS = BUILD / "bin/tests/programs"
DEPTH = BUILD / "bin/tests/depth"
FIXED = ["--engine", "fibers", "--seed", 1, "--rounds"]


class Programs(Case):
    def replayed(self, program, name, kind):
        first = finding(found(program, "--scenario", name, "--engine", "fibers"), kind)
        again = finding(result_of(program, "--replay", first["replay"]), kind)
        self.assertEqual(again["steps"], first["steps"])
        return first

    def test_a_deadlock_says_who_waits_for_whom(self):
        reason = self.replayed(PROGRAMS, "broken-lock-order", "hang")["witness"]["reason"]
        self.assertRegex(reason, r"A sleeps at \S+/programs.cpp:\d+ for a lock that B took at \S+/programs.cpp:\d+")

    def test_a_choice_is_replayed(self):
        steps = self.replayed(PROGRAMS, "broken-choice", "crash")["steps"]
        self.assertEqual([step["text"] for step in steps if "chooses" in step["text"]], ["chooses 3", "chooses 1"])

    def test_outcomes_are_counted(self):
        outcomes = result_of(PROGRAMS, "--scenario", "sound-choice", *FIXED, 600)["outcomes"]
        self.assertEqual(sorted(outcomes), ["0", "1", "2"])

    def test_real_threads_run_a_program_too(self):
        self.assertEqual(finding(found(PROGRAMS, "--scenario", "broken-choice", "--engine", "threads"), "crash")["engine"], "threads")

    def test_each_broken_synchronizer_has_a_replay(self):
        for name, kind in [("relaxed-tas-lock", "race_free"), ("racy-ticket-lock", "safety_violation"),
                           ("release-peterson-lock", "weak_memory_safe"), ("late-reset-barrier", "hang")]:
            with self.subTest(name):
                self.replayed(scenario("broken-synchronizers"), name, kind)

    def test_a_fault_that_needs_no_stale_load_is_told_once(self):
        for program, name in [(scenario("racy-counter"), "racy-counter"), (PROGRAMS, "broken-choice"), (PROGRAMS, "broken-lock-order")]:
            with self.subTest(name):
                result = result_of(program, "--scenario", name, *FIXED, 2000)
                self.assertEqual(result["checks"]["weak_memory_safe"], "unknown")
                self.assertNotIn("weak_memory_safe", [each["kind"] for each in result["findings"]])

    def test_time_is_not_asked_for_where_every_round_fails(self):
        result = result_of(BUILD / "bin/tests/posix_threads", "--scenario", "broken-swallowed-exit", "--strict", *FIXED, 2000)
        self.assertIn("(crash) that ends most rounds", result["basis"]["deadlock_free"])

    def test_a_misplaced_setting_is_refused(self):
        self.assert_refused(run(TROUBLES, "--scenario", "misplaced-keys"), "misplaced-keys", "keys")


class WarmStarts(Case):
    def test_a_prefix_is_summed_up_and_replayed(self):
        done = run(DEPTH, "--scenario", "broken-block-100", *FIXED, 30000)
        self.assertRegex(done.stdout, r"[Aa]fter \d+ enq and 9\d deq")
        first = finding(found(DEPTH, "--scenario", "broken-block-65536", "--engine", "fibers"), "linearizable")
        self.assertLess(len(first["replay"]), 120)
        self.assertEqual(result_of(DEPTH, "--replay", first["replay"])["replayed"], "reproduced")

    def test_code_that_never_ran_is_named(self):
        done = run(DEPTH, "--scenario", "sound-half-used", *FIXED, 3000)
        self.assertRegex(done.stdout, r"reach: 1 of 2 atomic sites ran; never: \S+/depth.cpp:\d+")
        self.assertIn("never ran", done.stdout)

    def test_the_hazard_pointer_scan_is_reached(self):
        sites = result_of(scenario("ms-queue"), *FIXED, 30000)["reach"]["lines"]
        self.assertEqual({site["executed"] for site in sites if site["place"]["file"].endswith("hazard_pointers.hpp")}, {True})
