import itertools
import os
import unittest

from support import BUILD, Case, finding, found, result_of, results, run, scenario, wait_until

ALL_ORDERS = {"relaxed", "release-acquire", "seq-cst"}
# For each shape: who prints how many values, its one outcome that is not sequentially consistent,
# and the orders under which C++ allows that. Load buffering, which C++ allows when relaxed, is the
# documented omission.
SHAPES = {
    "sb": ({"A": 1, "B": 1}, "A:0 B:0", {"relaxed", "release-acquire"}),
    "sbfences": ({"A": 1, "B": 1}, "A:0 B:0", set()),
    "mp": ({"B": 2}, "B:1,0", {"relaxed"}),
    "lb": ({"A": 1, "B": 1}, "A:1 B:1", set()),
    "wrc": ({"B": 1, "C": 2}, "B:1 C:1,0", {"relaxed"}),
    "iriw": ({"C": 2, "D": 2}, "C:1,0 D:1,0", {"relaxed", "release-acquire"}),
    "iriwfences": ({"C": 2, "D": 2}, "C:1,0 D:1,0", set()),
}


def every_outcome(printers):
    each = [[f"{name}:{','.join(bits)}" for bits in itertools.product("01", repeat=count)] for name, count in printers.items()]
    return {" ".join(parts) for parts in itertools.product(*each)}


class Litmus(Case):
    def test_the_outcomes_are_those_that_cpp_allows(self):
        done = run(BUILD / "bin/tests/litmus_shapes", "--engine", "fibers", "--time", "60s", "--json")
        reached = {result["name"]: result["outcomes"] for result in results(done.stdout)}
        self.assertEqual(set(reached["updates"]), {"A:0 B:1,0", "A:5 B:0,6", "A:7 B:0,0"})
        for orders in ALL_ORDERS:
            self.assertEqual(set(reached[f"corr-{orders}"]), {"B:0,0", "B:0,1", "B:0,2", "B:1,1", "B:1,2", "B:2,2"})
            # B's store is the later in modification order, and B still misses x.
            self.assertEqual("B:0 C:1,2" in reached[f"r-{orders}"], orders != "seq-cst")
            for shape, (printers, weak, allowing) in SHAPES.items():
                with self.subTest(shape=shape, orders=orders):
                    outcomes = reached[f"{shape}-{orders}"]
                    self.assertEqual(set(outcomes), every_outcome(printers) - (set() if orders in allowing else {weak}))
                    for printed, outcome in outcomes.items():
                        self.assertEqual(outcome["sequentially_consistent"], printed != weak)
                        self.assertTrue(outcome["steps"])

    @unittest.skipIf(len(os.sched_getaffinity(0)) < 2, "needs two CPUs")
    def test_real_cores_buffer_stores_unless_they_are_seq_cst(self):
        wait_until(lambda: "A:0 B:0" in result_of(scenario("store-buffering"), "--engine", "threads", "--time", "1s")["outcomes"])
        self.assertNotIn("A:0 B:0", result_of(scenario("store-buffering-fenced"), "--engine", "threads", "--time", "1s")["outcomes"])

    def test_a_race_has_both_lines_and_changes_no_verdict(self):
        result = found(BUILD / "bin/tests/memory_orders", "--scenario", "broken-ring-tail-release", "--engine", "fibers")
        self.assertEqual(set(result["conditions"].values()), {"holds"})
        self.assertEqual({end["place"]["file"].rsplit("/")[-1] for race in result["data_races"] for end in (race["first"], race["second"])}, {"memory_orders.cpp"})
        steps = finding(result, "race_free")["steps"]
        self.assertEqual([step["source"] for step in steps if step["at_fault"] and "plain" in step["text"]],
                         ["items_[tail % items_.size()] = item;", "const int item = items_[head % items_.size()];"])
        self.assertTrue(any("(relaxed)" in step["text"] and step["source"].startswith("tail_.store") for step in steps))

    def test_a_stale_load_is_explained(self):
        result = found(BUILD / "bin/tests/memory_orders", "--scenario", "broken-stale-item", "--engine", "fibers")
        self.assertIn("read 0, though A had stored 1: this load is relaxed", " ".join(step["text"] for step in finding(result, "weak_memory_safe")["steps"]))
