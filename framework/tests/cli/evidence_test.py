"""What a verdict rests on: what was seen, how much was tried, and that it can be repeated."""
import os

from support import BUILD, ROOT, Case, finding, found, result_of, run, scenario

TESTS = BUILD / "bin/tests"
ON_FIBERS = ["--engine", "fibers", "--seed", 1, "--rounds", 20000]


def source_at(place):
    with open(ROOT / place["file"]) as source:
        return source.read().splitlines()[place["line"] - 1]


def without_times(value):
    if isinstance(value, dict):
        return {key: without_times(item) for key, item in value.items() if key not in ("seconds", "first_seconds", "provenance", "command")}
    return [without_times(item) for item in value] if isinstance(value, list) else value


class Unseen(Case):
    def test_what_it_puts_in_doubt_is_unknown_and_names_the_function(self):
        cases = [("by-name", "precompiled::acquire", "add its source"), ("by-pointer", "Spinning::lock", "add its source")]
        cases.append(("by-assembly", "inline assembly in swap_in_one at framework/tests/engines/fibers/runtime/unseen.cpp", "std::atomic"))
        for name, function, remedy in cases:
            with self.subTest(name):
                result = result_of(TESTS / "unseen", "--scenario", name, "--strict", *ON_FIBERS[:-1], 600)
                self.assertEqual((result["status"], result["data_races"]), (3, []))
                self.assertNotIn("holds", result["progress"].values())
                self.assertEqual((result["checks"]["race_free"], result["checks"]["weak_memory_safe"]), ("unknown", "unknown"))
                self.assertIn(function, result["basis"]["race_free"])
                self.assertIn(remedy, result["basis"]["race_free"])

    def test_a_race_beside_it_is_still_found(self):
        for name in ["race-beside-call", "race-beside-assembly"]:
            races = result_of(TESTS / "unseen", "--scenario", name, *ON_FIBERS[:-1], 600)["data_races"]
            self.assertEqual({source_at(race["first"]["place"]).strip() for race in races}, {"if (AlsoRaces) ++unguarded;"})

    def test_it_puts_no_other_scenario_in_doubt(self):
        result = result_of(TESTS / "unseen", "--scenario", "all-seen", "--strict", *ON_FIBERS)
        self.assertEqual((result["status"], result["unseen"]), (0, []))

    def test_what_an_allocator_is_assumed_to_order_accuses_nobody(self):
        self.assertEqual(result_of(TESTS / "unseen", "--scenario", "allocates", *ON_FIBERS)["checks"]["weak_memory_safe"], "holds")

    def test_a_block_that_it_may_keep_is_no_leak(self):
        result = result_of(TESTS / "unseen", "--scenario", "gives-away", *ON_FIBERS)
        self.assertEqual((result["checks"]["leak_free"], result["checks"]["race_free"]), ("unknown", "holds"))
        self.assertIn("precompiled::adopt", result["basis"]["leak_free"])


class Heap(Case):
    def test_a_use_after_free_has_three_lines(self):
        result = result_of(TESTS / "heap_faults", "--scenario", "broken-use-after-free", *ON_FIBERS)
        fault = finding(result, "use_after_free")
        self.assertEqual({key: source_at(place).rsplit("// ")[-1] for key, place in fault["places"].items()},
                         {"access": "access", "free": "free", "allocation": "allocation"})
        self.assertEqual(result["checks"]["crash_free"], "violated")
        self.assertEqual(result_of(TESTS / "heap_faults", "--replay", fault["replay"])["replayed"], "reproduced")

    def test_a_second_free_and_a_freed_mutex(self):
        for name, kind in [("broken-double-free", "double_free"), ("broken-freed-mutex", "use_after_free")]:
            self.assertTrue(finding(result_of(TESTS / "heap_faults", "--scenario", name, *ON_FIBERS), kind)["replay"])

    def test_a_leak_names_its_allocation(self):
        leak = finding(found(TESTS / "heap_faults", "--scenario", "broken-leak"), "leak_free")
        self.assertTrue(source_at(leak["places"]["allocation"]).endswith("// allocation"))


class Spins(Case):
    def test_a_wait_that_first_spins_can_miss_its_wake_up(self):
        result = found(TESTS / "waiting", "--scenario", "broken-futex", "--engine", "fibers", "--memory-model", "sc")
        self.assertEqual(result_of(TESTS / "waiting", "--replay", finding(result, "lost_wakeup")["replay"])["replayed"], "reproduced")


class Floors(Case):
    def test_calls_of_one_atomic_step_need_not_overlap(self):
        result = result_of(scenario("atomic-counter"), *ON_FIBERS)
        self.assertEqual((result["status"], result["engines"]["fibers"]["overlapping_calls"], result["warnings"]), (0, 0, []))


class Claims(Case):
    def test_an_unclaimed_race_is_named_last_and_fails_only_under_strict(self):
        words = [TESTS / "unseen", "--scenario", "race-beside-call", *ON_FIBERS[:-1], 10000]
        done = run(*words)
        self.assertEqual(done.returncode, 0)
        self.assertIn("not race-free", done.stdout.splitlines()[-1])
        self.assertEqual(run(*words, "--strict").returncode, 1)

    def test_a_claim_that_was_not_looked_at_is_undecided(self):
        for flags in [["--memory-model", "sc", *ON_FIBERS], ["--engine", "threads", "--rounds", 100]]:
            result = result_of(scenario("atomic-counter"), "--strict", *flags)
            self.assertEqual((result["status"], result["checks"]["race_free"]), (3, "unknown"))

    def test_a_few_rounds_let_nothing_hold(self):
        result = result_of(scenario("atomic-counter"), "--engine", "fibers", "--rounds", 50)
        self.assertEqual({*result["conditions"].values(), *result["progress"].values(), *result["checks"].values()}, {"unknown"})
        self.assertEqual(result["status"], 3)
        self.assertRegex(result["basis"]["lock_free"], r"only \d+ trials?, of \d+ needed")


class Rounds(Case):
    def test_each_engine_runs_so_many(self):
        engines = result_of(scenario("ms-queue"), "--rounds", 3000)["engines"]
        self.assertEqual({name: effort["rounds"] for name, effort in engines.items()}, {"threads": 3000, "fibers": 3000, "c++ model": 3000})

    def test_the_seed_fixes_the_result_on_any_number_of_cpus(self):
        for name in ["aba-stack", "deadlocking-queue", "lost-wakeup-queue", "ms-queue"]:
            first = result_of(scenario(name), *ON_FIBERS)
            second = result_of(scenario(name), *ON_FIBERS, "--cpus", min(os.sched_getaffinity(0)))
            self.assertEqual(without_times(first), without_times(second))

    def test_it_cannot_go_with_a_time(self):
        self.assert_refused(run(scenario("ms-queue"), "--rounds", 5, "--time", "1s"), "--rounds cannot go with --time")
