"""--verify proves no fault away that random runs find in a test subject of the same size."""
from support import BUILD, Case, names_in, result_of

SIZE = ["--threads", 2, "--calls", 2]


def verdicts_of(result):
    return result["conditions"] | result["progress"] | result["checks"]


def faulty_subjects():
    for program in sorted((BUILD / "bin/tests").iterdir()):
        if program.is_file() and b"broken-" in program.read_bytes() and not program.name.endswith("-tests"):
            yield from ((program, name) for name in names_in(program) if name.startswith("broken-"))
    for program in sorted((BUILD / "bin/scenarios").iterdir()):
        if program.is_file():
            yield from ((program, name) for name in names_in(program))


def is_small(program, name, finding):
    """Random runs also start from objects that earlier calls have filled."""
    threads = [call["thread"] for call in finding["witness"]["calls"]]
    replay = result_of(program, "--scenario", name, "--replay", finding["replay"])
    return replay["calls"] == len(threads) and max(map(threads.count, threads)) <= 2 and finding["steps"][0]["thread"] != ""


class Net(Case):
    def test_what_is_verified_is_not_refuted(self):
        refuted = 0
        for program, name in faulty_subjects():
            with self.subTest(program=program.name, name=name):
                result = result_of(program, "--scenario", name, "--verify", *SIZE, "--time", "400ms", "--until-found")
                refuted += bool(result["findings"])
                verified = {key for key, verdict in verdicts_of(result).items() if verdict == "holds"}
                # The other tests show that random runs find what a subject claims to violate, and no more.
                if result["findings"] or not any(result["claims"].get(key) == "violated" for key in verified):
                    continue
                self.assertNotEqual(result["verification"]["threads"], 0, "a program is covered whole")
                sampled = result_of(program, "--scenario", name, "--engine", "fibers", *SIZE, "--rounds", 5000, "--seed", 1)
                contrary = [each for each in sampled["findings"] if {each["kind"], each["refutes"]} & verified]
                self.assertEqual([each["kind"] for each in contrary if is_small(program, name, each)], [])
        self.assertGreater(refuted, 50)
