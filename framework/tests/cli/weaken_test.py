"""--weaken: the weakest orders that survive, and the stronger ones that mend a fault."""
import re
import shlex

from support import BUILD, JOSTLE, ROOT, Case, result_of, run, scenario

OBJECTS = BUILD / "bin/tests/seq_cst_objects"
TWINS = BUILD / "bin/tests/memory_orders"


def weakened(program, name, *flags, is_verified=True):
    """With more time, if the machine is too busy."""
    for seconds in [1, 4, 16, 64]:
        result = result_of(program, "--scenario", name, "--weaken", "--seed", 1, "--time", seconds, *flags)
        if result["weakening"]["complete"] and not (is_verified and any(row["basis"] != "verified" for row in result["memory_orders"])):
            break
    return result


def advice(result):
    return [(row["operation"], row["order"], row["weakest"]) for row in result["memory_orders"]]


class Weakening(Case):
    def test_a_ring_gets_the_orders_of_the_textbook(self):
        result = weakened(OBJECTS, "ring", "--out", self.tmp)
        rows = result["memory_orders"]
        self.assertEqual([row["weakest"] for row in rows], ["relaxed", "acquire", "relaxed", "release", "relaxed", "acquire", "release"])
        self.assertEqual({row["order"] for row in rows}, {"seq_cst"})
        self.assertEqual(rows[0]["place"], rows[1]["place"])
        self.assertFalse(any(row["load_buffering"] or row["mixes_seq_cst"] for row in rows))
        self.assertNotIn(result["reach"]["unreached"][0], [row["place"] for row in rows])
        for row in rows:
            self.assertEqual([each["order"] for each in row["next_weaker"]], [] if row["weakest"] == "relaxed" else ["relaxed"])
            for refuted in row["next_weaker"]:
                replay = result_of(*shlex.split(refuted["command"]))
                self.assertEqual((replay["replayed"], replay["findings"][0]["kind"]), ("reproduced", refuted["kind"]))
        self.assertEqual(run(JOSTLE, "report", self.tmp, "--out", self.tmp / "page.html").stderr, "")
        self.assertIn("Together these orders were not refuted", (self.tmp / "page.html").read_text())

    def test_a_lock_needs_one_acquire_and_one_release(self):
        self.assertEqual(advice(weakened(scenario("synchronizers"), "ticket-lock")),
                         [("update", "seq_cst", "relaxed"), ("load", "seq_cst", "acquire"), ("update", "seq_cst", "release")])

    def test_orders_that_only_load_buffering_needs_come_with_a_warning(self):
        rows = weakened(OBJECTS, "crossed-copies")["memory_orders"]
        self.assertEqual([(row["weakest"], row["load_buffering"]) for row in rows], [("relaxed", True)] * 4)

    def test_a_notification_stands_in_for_no_fence(self):
        rows = weakened(OBJECTS, "dekker")["memory_orders"]
        self.assertEqual({(row["operation"], row["weakest"]) for row in rows}, {("store", "seq_cst"), ("load", "seq_cst")})
        self.assertTrue(all(row["source"].startswith("announce(") for row in rows if row["operation"] == "store"))

    def test_a_deque_keeps_its_handshake_however_little_is_tried(self):
        for flags in [["--time", "300ms"], ["--time", 2, "--threads", 3, "--calls", 1], ["--time", 3]]:
            rows = result_of(OBJECTS, "--scenario", "chase-lev", "--weaken", *flags).get("memory_orders", [])
            self.assertLessEqual({row["weakest"] for row in rows if "The handshake" in row["source"]}, {"seq_cst"})
            if "--calls" in flags:
                self.assertLessEqual({row["weakest"] for row in rows}, {"seq_cst"})
                self.assertNotIn("verified", [row["basis"] for row in rows])

    def test_what_cannot_go_with_it_is_refused(self):
        for flags in [["--verify"], ["--engine", "threads"], ["--memory-model", "sc"], ["--rounds", 5]]:
            self.assert_refused(run(OBJECTS, "--weaken", *flags), "--weaken", flags[0])
        self.assert_refused(run(scenario("store-buffering"), "--weaken"), "litmus")


class Strengthening(Case):
    def test_each_twin_is_mended_where_it_was_weakened(self):
        source = (ROOT / "framework/tests/engines/fibers/memory/memory_orders.cpp").read_text()
        twins = re.findall(r'<(\d)>\("(broken-[a-z-]+-(acquire|release))"\)', source)
        self.assertEqual(len(twins), 13)
        for number, name, order in twins:
            with self.subTest(name):
                result = weakened(TWINS, name, is_verified=False)
                (row,) = result["memory_orders"]
                self.assertTrue(result["weakening"]["strengthens"])
                self.assertEqual((row["order"], row["weakest"]), ("relaxed", order))
                statement = "".join(source.splitlines()[row["place"]["line"] - 1:]).split(";")[0]
                self.assertIn(f"{order}<{number}>", statement)

    def test_a_fence_is_strengthened(self):
        self.assertEqual(advice(weakened(OBJECTS, "missed-flags")), [("fence", "acq_rel", "seq_cst")])

    def test_a_fault_that_no_order_mends_gets_no_advice(self):
        done = run(scenario("broken-synchronizers"), "--scenario", "racy-ticket-lock", "--weaken", "--time", 30)
        self.assertEqual(done.returncode, 3)
        self.assertIn("it fails with seq_cst throughout", done.stdout)
