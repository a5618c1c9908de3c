"""Real threads on machines that are not what they seem."""
import os
import platform
import time

from support import BUILD, DEADLINE, Case, result_of, scenario

CPUS = sorted(os.sched_getaffinity(0))


class Machines(Case):
    def test_a_clock_that_starts_to_drift_accuses_nobody(self):
        if platform.machine() != "x86_64" or len(CPUS) < 2:
            self.skipTest("needs two x86-64 CPUs")
        start = time.monotonic()
        has_used_counter = False
        while time.monotonic() < start + (DEADLINE if has_used_counter else DEADLINE / 8):
            result = result_of(BUILD / "bin/tests/drifting_clock", "--engine", "threads", "--time", "1.5s")
            self.assertEqual(result["findings"], [])
            if any("during the run the time-stamp counter ran backwards" in each for each in result["warnings"]):
                return self.assertEqual(result["setup"]["clock"], "monotonic")
            has_used_counter |= result["setup"]["clock"] == "tsc"
        self.assertFalse(has_used_counter, "the drift was never noticed")
        self.skipTest("this machine is too busy or too slow for the counter to be used")

    def test_a_described_machine_lends_only_the_cpus_that_exist(self):
        described = os.environ | {"HWLOC_SYNTHETIC": f"core:{CPUS[-1] + 5} pu:1"}
        result = result_of(scenario("atomic-counter"), "--engine", "threads", "--rounds", 10, "--threads", CPUS[-1] + 3, env=described)
        self.assertTrue(result["setup"]["oversubscribed"])
        self.assertEqual(int(result["setup"]["cpus"].replace("-", ",").split(",")[-1]), CPUS[-1])
        self.assertTrue(any("HWLOC_SYNTHETIC" in each for each in result["warnings"]))
