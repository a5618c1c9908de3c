"""What is said of descriptors, signals, other processes and the world outside."""
import os
import socket
import subprocess
from pathlib import Path

from support import BUILD, Case, finding, found, result_of, run

LOOPS = BUILD / "bin/tests/event_loops"
PROCESSES = BUILD / "bin/tests/process_troubles"
REAL = ["--engine", "threads", "--rounds"]


def source_at(place):
    return (Path(__file__).parents[1] / "intercept/event_loops.cpp" if place["file"].endswith("event_loops.cpp")
            else Path(__file__).parents[1] / "intercept/descriptors.hpp").read_text().splitlines()[place["line"] - 1]


class Fibers(Case):
    def replayed(self, name, kind):
        first = finding(found(LOOPS, "--scenario", name, "--engine", "fibers"), kind)
        self.assertEqual(finding(result_of(LOOPS, "--replay", first["replay"]), kind)["steps"], first["steps"])
        return first

    def test_each_call_answers_as_the_kernel_does(self):
        for program in ["descriptor_calls", "signal_calls"]:
            for engine, rounds, refusal in [("threads", 3, ""), ("fibers", 200, ""), ("fibers", 50, "1")]:
                with self.subTest(program, engine=engine, refusal=refusal):
                    result = result_of(BUILD / "bin/tests" / program, "--engine", engine, "--rounds", rounds, "--seed", 1,
                                       "--max-delay", "100ms", env=os.environ | {"JOSTLE_NO_FSGSBASE": refusal})
                    self.assertEqual([each["witness"]["reason"] for each in result["findings"]], [])
                    self.assertEqual((result["untestable"], result["warnings"]), ("", []))
                    self.assertGreaterEqual(result["tallies"]["deadlock_free"]["held"], rounds // 2)

    def test_a_use_after_close_has_both_lines(self):
        places = self.replayed("use-after-close", "use_after_close")["places"]
        self.assertIn("read(file", source_at(places["access"]))
        self.assertIn("close(number)", source_at(places["close"]))

    def test_a_second_close_by_another_thread(self):
        self.assertRegex(self.replayed("double-close", "double_close")["witness"]["reason"], r"A calls close on descriptor \d+, which B has closed at")

    def test_a_close_that_races(self):
        race = self.replayed("broken-close-races", "race_free")
        self.assertRegex(race["witness"]["reason"], "B's use at .* and A's close at .* are of the same descriptor")
        self.assertEqual([step["text"].split()[0] for step in race["steps"] if step["at_fault"]], ["eventfd_write", "close"])

    def test_a_deadlock_in_a_handler_shows_the_signal(self):
        hang = self.replayed("broken-lock-in-handler", "hang")
        self.assertRegex(hang["witness"]["reason"], r"B sleeps at \S+ for a lock that B took")
        self.assertLessEqual({"sends SIGUSR1 to B", "runs its handler of SIGUSR1"}, {step["text"] for step in hang["steps"]})

    def test_a_hang_names_the_call(self):
        self.assertIn("A sleeps in epoll_wait at", self.replayed("broken-edges", "hang")["witness"]["reason"])

    def test_a_server_that_nobody_has_called_may_wait_for_another_process(self):
        result = result_of(LOOPS, "--scenario", "server", "--engine", "fibers", "--rounds", 5)
        self.assertEqual(result["findings"], [])
        self.assertIn("waits at 127.0.0.1:20418", result["untestable"])

    def test_a_fixed_port_is_no_obstacle(self):
        with socket.socket() as holder:
            # If it is somebody's already, that serves as well.
            try:
                holder.bind(("127.0.0.1", 20417))
            except OSError:
                pass
            result = result_of(LOOPS, "--scenario", "fixed-port", "--engine", "fibers", "--rounds", 100)
        self.assertEqual((result["findings"], result["untestable"]), ([], ""))


class RealThreads(Case):
    def test_a_hang_has_each_call_and_stack(self):
        hang = finding(result_of(PROCESSES, "--scenario", "stuck", *REAL, 1), "hang")
        self.assertRegex(" / ".join(step["text"] for step in hang["steps"]), "^sleeps in wait4 / sleeps in epoll_p?wait / sleeps in read, in child process 1$")
        stack = [call["function"] for call in hang["steps"][2]["stack"]]
        self.assertEqual((stack[0], "wait_in_three_ways" in stack), ("read_a_byte", True))

    def test_real_threads_take_over_at_a_fork(self):
        self.assertEqual(finding(found(PROCESSES, "--scenario", "stuck"), "hang")["engine"], "threads")

    def test_a_slow_run_is_no_hang(self):
        result = result_of(PROCESSES, "--scenario", "slow", *REAL, 2)
        self.assertEqual((result["findings"], result["tallies"]["deadlock_free"]["held"]), ([], 2))

    def test_a_wait_for_input_is_no_hang(self):
        with subprocess.Popen(["sleep", "600"], stdout=subprocess.PIPE) as silent:
            result = result_of(PROCESSES, "--scenario", "input", "--engine", "threads", "--time", "0.3s", stdin=silent.stdout)
            silent.kill()
        self.assertEqual((result["status"], result["findings"], result["stalled"]), (3, [], True))

    def test_no_process_outlives_its_round(self):
        (self.tmp / "daemons").touch()
        run(PROCESSES, "--scenario", "daemon", *REAL, 3, env=os.environ | {"DAEMONS": str(self.tmp / "daemons")})
        daemons = (self.tmp / "daemons").read_text().split()
        self.assertEqual([Path("/proc", daemon).exists() for daemon in daemons], [False] * 3)

    def test_a_crash_has_a_stack(self):
        (step,) = finding(result_of(PROCESSES, "--scenario", "crash", *REAL, 1), "crash")["steps"]
        self.assertEqual((step["stack"][0]["function"], len(step["stack"]) > 1), ("write_through", True))

    def test_a_connection_to_the_outside_is_made_once(self):
        with socket.create_server(("127.0.0.1", 0)) as server:
            port = server.getsockname()[1]
            result = result_of(PROCESSES, "--scenario", "client", "--rounds", 50, env=os.environ | {"PORT": str(port)})
            server.setblocking(False)
            server.accept()[0].close()
            self.assertRaises(BlockingIOError, server.accept)
        self.assertEqual((result["status"], result["findings"], result["progress"]["deadlock_free"]), (3, [], "unknown"))
        self.assertIn(f"connects to 127.0.0.1:{port}", result["basis"]["deadlock_free"])
