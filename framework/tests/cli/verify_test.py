"""--verify against a search without reduction, and against known verdicts and numbers."""
import itertools
import json
import os
import random

from support import BUILD, TROUBLES, Case, finding, result_of, run, scenario

TESTS = BUILD / "bin/tests"
VERIFY = ["--verify", "--time", "100s"]
SAMPLES = int(os.environ.get("JOSTLE_SAMPLES", 300))


def random_thread(chance):
    code = []
    for _ in range(chance.randint(1, 3)):
        access = (chance.choice("rrwwac"), chance.randrange(2), chance.randint(1, 3))
        shape = chance.random()
        if shape < 0.12:
            code += [chance.choice([("l", 0, 0), ("t", 0, 2)]), (*access[:2], 0 if access[0] == "r" else access[2]), ("u", 0, 0)]
        elif shape < 0.18:
            code.append(("s", access[1], 0))
        elif access[0] == "r":
            skips = chance.randrange(2)
            code += [("r", access[1], skips)] + [(chance.choice("wac"), chance.randrange(2), access[2])] * skips
        else:
            code.append(access)
    return code


def outcomes_of(program):
    """By every interleaving. None if one of them does not end."""
    start = ((0,) * len(program), (0,) * 4, (0, 0), False)
    seen, todo, outcomes = {start}, [start], set()
    while todo:
        places, sums, cells, is_locked = todo.pop()
        unfinished = [thread for thread, code in enumerate(program) if places[thread] < len(code)]
        moves = 0
        for thread in unfinished:
            code, cell, value = program[thread][places[thread]]
            if (code == "l" and is_locked) or (code == "s" and cells[cell] == 0):
                continue
            moves += 1
            read = cells[cell] if code in "racs" else int(code == "t" and is_locked)
            stored = {"w": value, "a": read + value, "c": read or value}.get(code, cells[cell])
            step = 1 + (value if read and code in "rt" else 0)
            state = (places[:thread] + (places[thread] + step,) + places[thread + 1:],
                     sums[:thread] + (sums[thread] * 7 + read,) + sums[thread + 1:],
                     cells[:cell] + (stored,) + cells[cell + 1:], code in "lt" or (is_locked and code != "u"))
            if state not in seen:
                seen.add(state)
                todo.append(state)
        if not unfinished:
            outcomes.add(sums + cells)
        elif moves == 0:
            return None
    return outcomes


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
    def verified(self, programs, model, *flags, interpreter="interpreter"):
        lines = [line for program in programs for line in [("P", 0, 0)] + [each for code in program for each in [("T", 0, 0)] + code]]
        (self.tmp / "programs").write_text("\n".join(" ".join(map(str, line)) for line in lines))
        done = run(TESTS / interpreter, *VERIFY, "--memory-model", model, "--json", *flags, env=os.environ | {"PROGRAMS": str(self.tmp / "programs")})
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
            result = self.verified([register], "sc", "--threads", 2, "--calls", calls, interpreter="interpreted_register")
            found = tuple(result["conditions"][key] for key in ["linearizable", "sequentially_consistent"])
            self.assertEqual(found, tuple("holds" if each else "violated" for each in holds), (register, calls))
            verdicts.add(found)
        self.assertEqual(len(verdicts), 3)

    def test_outcomes_and_hangs_are_those_of_every_interleaving(self):
        chance = random.Random(1)
        for batch in range(SAMPLES // 100):
            programs = [[random_thread(chance) for _ in range(chance.choice([2, 3, 3]))] for _ in range(100)]
            judged = [(program, outcomes_of(program)) for program in programs]
            ending = [pair for pair in judged if pair[1] is not None]
            model = ["sc", "c++"][batch % 2]
            result = self.verified([program for program, _ in ending], model)
            self.assertEqual((result["status"], result["verification"]["complete"]), (0, True))
            reached = {tuple(map(int, text.replace(",", " ").split())) for text in result["outcomes"]}
            wrong = reached ^ {(number, *outcome) for number, (_, outcomes) in enumerate(ending) for outcome in outcomes}
            self.assertEqual([ending[outcome[0]][0] for outcome in wrong][:1], [])
            for program, outcomes in judged:
                if outcomes is None:
                    self.assertEqual(self.verified([program], model)["progress"]["deadlock_free"], "violated", program)

    def test_each_execution_is_visited_once(self):
        for program, executions in [([[("w", 0, 1)]] + [[("r", 0, 0)]] * 3, 8), ([[("a", 0, 1)]] * 4, 24),
                                    ([[("w", 0, 1)] * 2] * 3, 90), ([[("l", 0, 0), ("u", 0, 0)] * 2] * 3, 90)]:
            self.assertEqual(self.verified([program], "sc")["verification"]["executions"], executions)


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
        for name in run(TESTS / "programs", "--list").stdout.splitlines()[1:]:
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
