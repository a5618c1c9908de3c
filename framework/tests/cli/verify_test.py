"""--verify against a search without reduction, and against known verdicts and numbers."""
import itertools
import json
import os
import platform
import random

from random_programs import SEQ_CST, Program, Search, random_program
from support import BUILD, TROUBLES, Case, finding, names_in, result_of, run, scenario

TESTS = BUILD / "bin/tests"
PROOFS = TESTS / "proofs"
VERIFY = ["--verify", "--time", "100s"]
SAMPLES = int(os.environ.get("JOSTLE_SAMPLES", 300))
SEED = int(os.environ.get("JOSTLE_SEED", 1))


def random_register(chance):
    """The code of a write and of a read: a correct pair, with some steps added."""
    pair = [[("w", 0, 0)], [("r", 0, 0)]]
    for _ in range(chance.randint(1, 4)):
        code = chance.choice(pair)
        code.insert(chance.randint(0, len(code)), (chance.choice("wwrzzx"), chance.choice([0, 1, 1, 2]), 0))
    return pair


def histories_of(register, plan):
    """By every interleaving. A call is the value that it writes, or 0 for a read. One more read comes last."""
    start = (((0, 0, 0),) * len(plan), (0, 0, 0), ())
    seen, todo = {start}, [start]
    while todo:
        threads, cells, events = todo.pop()
        unfinished = [thread for thread, calls in enumerate(plan) if threads[thread][0] < len(calls)]
        if not unfinished and threads[0][0] > len(plan[0]):
            yield events
            continue
        for thread in unfinished or [0]:
            call, place, held = threads[thread]
            value = plan[thread][call] if unfinished else 0
            code = register[value == 0]
            now = events
            if place == 0:
                held, now = value, now + ((thread, None, None),)
            step, cell, _ = code[place]
            after = cells[:cell] + (held if step in "wx" else cells[cell],) + cells[cell + 1:]
            held = cells[cell] if step in "rx" or (step == "z" and cells[cell]) else held
            own = (call, place + 1, held)
            if place + 1 == len(code):
                own, now = (call + 1, 0, 0), now + ((thread, value, held),)
            state = (threads[:thread] + (own,) + threads[thread + 1:], after, now)
            if state not in seen:
                seen.add(state)
                todo.append(state)


def has_legal_order(events, keeps_real_time):
    calls, invoked = [], {}
    for time, (thread, value, held) in enumerate(events):
        if value is None:
            invoked[thread] = time
        else:
            calls.append((thread, invoked[thread], time, value, held))

    def extends(left, state):
        first = [call for call in left if not any(other[2] < call[1] and (keeps_real_time or other[0] == call[0]) for other in left)]
        return not left or any((call[3] or call[4] == state) and extends(left - {call}, call[3] or state) for call in first)

    return extends(frozenset(calls), 0)


def plans_up_to(calls):
    sequences = [each for length in range(1, calls + 1) for each in itertools.product([0, 1], repeat=length)]
    for pair in itertools.product(sequences, repeat=2):
        values = itertools.count(1)
        yield [[next(values) if writes else 0 for writes in sequence] for sequence in pair]


class RandomPrograms(Case):
    def verified(self, lines, model, *flags, interpreter="interpreter"):
        (self.tmp / "programs").write_text("\n".join(" ".join(map(str, line)) for line in lines))
        done = run(TESTS / interpreter, *(["--verify"] if "--time" in flags else VERIFY), "--memory-model", model, "--json", *flags, env=os.environ | {"PROGRAMS": str(self.tmp / "programs")})
        return json.loads(done.stdout)

    def test_verdicts_on_objects_are_those_of_every_interleaving(self):
        chance = random.Random(1)
        verdicts = set()
        # Few random ones are wrong in real time alone, as this is.
        late = [[("z", 0, 0), ("w", 0, 0)], [("r", 0, 0)]]
        for sample, register in enumerate([late] + [random_register(chance) for _ in range(SAMPLES // 10)]):
            calls = 1 + sample % 2
            histories = {events for plan in plans_up_to(calls) for events in histories_of(register, plan)}
            holds = [all(has_legal_order(events, timed) for events in histories) for timed in [True, False]]
            result = self.verified([("P", 0, 0)] + [each for code in register for each in [("T", 0, 0)] + code], "sc", "--threads", 2, "--calls", calls, interpreter="interpreted_register")
            found = tuple(result["conditions"][key] for key in ["linearizable", "sequentially_consistent"])
            self.assertEqual(found, tuple("holds" if each else "violated" for each in holds), (register, calls))
            verdicts.add(found)
        self.assertEqual(len(verdicts), 3)

    def assert_same_outcomes(self, searches, model):
        result = self.verified([line for search in searches for line in search.program.lines()], model)
        self.assertEqual((result["findings"], result["verification"]["complete"]), ([], True), [search.program for search in searches])
        reached = {tuple(map(int, text.replace(",", " ").split())) for text in result["outcomes"]}
        allowed = {(number, *outcome) for number, search in enumerate(searches) for outcome in search.outcomes}
        # A loop with effects needs at most a try for each step of the others.
        is_bounded = len(searches) == 1 and 0 < result["verification"]["loop_tries"] < 8
        wrong = reached - allowed if is_bounded else reached ^ allowed
        self.assertEqual([(searches[each[0]].program, model, each, each in reached) for each in wrong][:1], [])

    def test_outcomes_and_faults_are_those_of_a_search_without_reduction(self):
        chance = random.Random(SEED)
        for batch in range(SAMPLES // 50):
            model = ["c++", "c++", "sc"][batch % 3]
            together = []
            for search in [Search(random_program(chance), model == "sc") for _ in range(50)]:
                program = search.program
                if search.uses_freed or search.hangs:
                    # Most of a longer time would go into shrinking.
                    result = next(each for time in ["500ms", "100s"] if (each := self.verified(program.lines(), model, "--until-found", "--time", time))["findings"] or time == "100s")
                    kinds = {"use_after_free"} if search.uses_freed else {"hang", "lost_wakeup"}
                    self.assertTrue({each["kind"] for each in result["findings"]} & {*kinds, "weak_memory_safe"}, (program, model))
                elif not search.outcomes or (program.uses("h") and not search.always_can_end):
                    self.assertFalse(self.verified(program.lines(), model, "--time", "300ms")["verification"]["complete"] and not search.outcomes, program)
                elif program.twins or program.uses("hp"):
                    # What one program refutes of the search's hypotheses would hold back the others.
                    self.assert_same_outcomes([search], model)
                else:
                    together.append(search)
            self.assert_same_outcomes(together, model)

    def test_twins_that_wait_in_vain_do_not_change_a_repeated_round(self):
        self.assert_same_outcomes([Search(Program(SEQ_CST, [[("w", 1, 1), ("w", 1, 0)], [("j", 1, 2), ("w", 1, 3)]], twins=2), False)], "c++")

    def test_each_execution_is_visited_once(self):
        for threads, executions in [([[("w", 0, 1)]] + [[("r", 0, 0)]] * 2, 4), ([[("a", 0, 1)]] * 3, 6), ([[("w", 0, 1)] * 2] * 3, 90),
                                    ([[("l", 0, 0), ("u", 0, 0)] * 2] * 3, 90)]:
            self.assertEqual(self.verified(Program(SEQ_CST, threads).lines(), "sc")["verification"]["executions"], executions)


class Proofs(Case):
    def each(self, prefix):
        for name in names_in(PROOFS):
            if name.startswith(prefix):
                yield name, result_of(PROOFS, "--scenario", name, *VERIFY, "--calls", 1, "--strict", "--until-found")

    def test_no_fault_is_proved_away(self):
        for name, result in self.each("faulty"):
            # Clang's hooks do not say whether a CAS is weak.
            if "weak-cas" not in name or "clang" not in os.environ.get("CXX", ""):
                with self.subTest(name):
                    self.assertEqual(result["status"], 1)
                    self.assertTrue(all(each["replay"] for each in result["findings"]))

    def test_correct_programs_finish_and_say_what_they_needed(self):
        executions = {"correct-ticket-lock": 24, "correct-eight-twins": 1}
        # Only there is machine code decoded.
        executions |= {"correct-retries": 24} if platform.machine() == "x86_64" else {}
        bounded = {"correct-scoped-lock", "correct-back-off", "correct-watch-of-the-clock"}
        for name, result in self.each("correct"):
            with self.subTest(name):
                verification = result["verification"]
                self.assertEqual((result["status"], result["findings"], verification["complete"]), (0, [], True))
                self.assertEqual(verification["executions"], executions.get(name, verification["executions"]))
                self.assertEqual(verification["loop_tries"] > 0, name in bounded)

    def test_the_bounds_and_assumptions_are_told(self):
        self.assertRegex(run(PROOFS, "--scenario", "correct-back-off", *VERIFY).stdout, r"verified for every execution, .* \d+ tries of a loop that waits")
        self.assertIn("It assumes that the accesses of a benign race", run(PROOFS, "--scenario", "correct-benign-race", *VERIFY).stdout.replace("freed memory is not used again, and that ", ""))

    def test_nothing_is_verified_if_every_execution_is_dropped(self):
        result = result_of(PROOFS, "--scenario", "vacuous", *VERIFY)
        self.assertEqual((result["status"], result["verification"]["complete"]), (3, False))

    def test_other_runs_drop_what_is_not_assumed(self):
        for engine in ["fibers", "threads"]:
            self.assertEqual(result_of(PROOFS, "--scenario", "correct-assumption", "--engine", engine, "--rounds", 200)["findings"], [])
        self.assertEqual(result_of(PROOFS, "--scenario", "vacuous", "--rounds", 200)["status"], 3)

    def test_random_runs_see_the_faults_of_lifetimes_too(self):
        for name in ["faulty-dead-frame", "faulty-uninitialized-atomic", "faulty-destroyed-mutex"]:
            with self.subTest(name):
                self.assertEqual(result_of(PROOFS, "--scenario", name, "--engine", "fibers", "--strict", "--until-found", "--time", "60s")["status"], 1)


class Objects(Case):
    def test_a_correct_object_is_verified_with_its_bounds(self):
        done = run(scenario("treiber-stack"), *VERIFY, "--threads", 2, "--calls", 2)
        self.assertEqual(done.returncode, 0, done.stdout)
        self.assertIn("verified for every plan of 2 threads × 2 calls from an empty object, under the C++ model", done.stdout)

    def test_a_broken_object_is_refuted_at_small_bounds_with_a_replay(self):
        for name, threads, calls in [("racy-counter", 2, 1), ("buffered-queue", 2, 1), ("torn-register", 2, 1), ("slot-queue", 2, 2), ("aba-stack", 3, 2)]:
            with self.subTest(name):
                result = result_of(scenario(name), *VERIFY, "--threads", threads, "--calls", calls, "--until-found")
                token = finding(result, "linearizable")["replay"]
                self.assertEqual(result_of(scenario(name), "--replay", token)["replayed"], "reproduced")

    def test_claims_do_not_steer_the_search(self):
        result = result_of(scenario("racy-counter"), *VERIFY, "--threads", 2, "--calls", 2)
        self.assertEqual((result["verification"]["complete"], result["verification"]["calls"]), (True, 2))
        self.assertNotIn("leak_free", result["claims"])
        self.assertEqual(result["checks"]["leak_free"], "holds")

    def test_a_search_that_is_cut_short_verifies_nothing(self):
        for program, flags in [(scenario("ms-queue"), ["--threads", 3, "--calls", 5]), (TROUBLES, ["--scenario", "hidden", "--calls", 1])]:
            done = run(program, "--verify", "--time", "300ms", *flags)
            self.assertEqual(done.returncode, 3)
            self.assertIn("the search is incomplete", done.stdout)
            self.assertNotIn("verified", done.stdout)

    def test_programs_end_as_they_claim(self):
        beyond_a_search = {"sound-exit", "sound-library-state", "sound-read-into-static", "broken-after-library-state"}
        for name in names_in(TESTS / "programs"):
            with self.subTest(name):
                result = result_of(TESTS / "programs", "--scenario", name, *(["--verify", "--time", "2s"] if name in beyond_a_search else VERIFY))
                if name in beyond_a_search:
                    self.assertEqual((result["status"], result["findings"]), (3, []))
                elif name.startswith("sound"):
                    self.assertEqual((result["status"], result["findings"]), (0, []))
                else:
                    (key,) = [key for key, claim in result["claims"].items() if claim == "violated"]
                    self.assertEqual((result["checks"] | result["progress"])[key], "violated")
                    self.assertTrue(all(each["replay"] for each in result["findings"]))
