import os
import shutil
import sys

from support import BUILD, HOSTILE_NAME, JOSTLE, TROUBLES, Case, found, measured, run, scenario

try:
    from selenium import webdriver
    from selenium.webdriver.chrome.service import Service
    from selenium.webdriver.common.by import By
    from selenium.webdriver.support.ui import Select
except ImportError:
    webdriver = None
if not (webdriver and shutil.which("chromium") and shutil.which("chromedriver")):
    print("Needs chromium, chromium-driver and python3-selenium.")
    sys.exit(77)


class Pages(Case):
    @classmethod
    def setUpClass(cls):
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update disable-sync window-size=1300,900"
        for flag in flags.split() + (["no-sandbox"] if os.geteuid() == 0 else []):
            options.add_argument(f"--{flag}")
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        cls.browser = webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options)
        cls.addClassCleanup(cls.browser.quit)
        cls.browser.implicitly_wait(60)

    def tearDown(self):
        self.assertEqual(self.browser.get_log("browser"), [])

    def find(self, selector):
        return self.browser.find_element(By.CSS_SELECTOR, selector)

    def press(self, text):
        self.browser.find_element(By.XPATH, f"//button[text()='{text}']").click()

    def test_a_violated_cell_opens_its_witness(self):
        found(scenario("slot-queue"), "--out", self.tmp)
        measured(scenario("slot-queue"), "--out", self.tmp)
        run(TROUBLES, "--scenario", HOSTILE_NAME, "--time", "200ms", "--out", self.tmp)
        self.assertEqual(run(JOSTLE, "report", self.tmp, "--out", self.tmp / "report.html").returncode, 0)
        self.browser.get((self.tmp / "report.html").as_uri())
        self.assertEqual(self.find(".matrix th[scope=row] a").text, HOSTILE_NAME)
        self.assertIn("slot-queue", self.find(".chart").text)
        self.find(".matrix .violated a[href='#slot-queue/linearizable']").click()
        self.assertIn("No order that keeps real time is legal", self.find("#finding .reason").text)
        self.assertIn("slot_queue.hpp:", self.find(".steps").text)
        self.assertIn("--replay j1", self.find("#finding pre").text)
        self.find(".viewer .context")
        width = float(self.find(".viewer .fault").get_attribute("width"))
        self.press("Zoom out")
        self.assertLess(float(self.find(".viewer .fault").get_attribute("width")), width)

    def test_broken_claims_stand_out_and_rows_can_be_filtered_and_sorted(self):
        fixed = ["--engine", "fibers", "--seed", 1, "--out", self.tmp]
        run(scenario("treiber-stack"), *fixed, "--rounds", 20000)
        run(BUILD / "bin/tests/told_faults", "--scenario", "stale-load", "--strict", *fixed, "--rounds", 3000)
        run(scenario("atomic-counter"), *fixed, "--rounds", 20000)
        run(JOSTLE, "report", self.tmp, "--out", self.tmp / "report.html")
        self.browser.get((self.tmp / "report.html").as_uri())

        def names():
            return [cell.text.split()[0] for cell in self.browser.find_elements(By.CSS_SELECTOR, ".matrix th[scope=row]")]

        self.assertIn("#treiber-stack/", self.find(".harmless a").get_attribute("href"))
        Select(self.find("#order")).select_by_visible_text("broken claims first")
        self.assertEqual(names()[0], "stale-load")
        self.find("#search").send_keys("sta")
        self.assertEqual(names(), ["stale-load", "treiber-stack"])
        Select(self.find("#filter")).select_by_visible_text("with a broken claim")
        self.assertEqual(names(), ["stale-load"])
        self.find(".broken a[href='#stale-load/weak_memory_safe']").click()
        self.assertLess(self.find(".steps").text.count("update noise"), 40)
        self.press("Show all steps")
        self.assertEqual(self.find(".steps").text.count("update noise"), 200)

    def test_a_long_history_opens_on_its_fault_and_values_show_as_typed(self):
        pairs = [f"A q.enq({i})\nA q:void\nB q.deq()\nB q:{i}\n" for i in range(1, 50_000)]
        pairs[30_000] = 'A q.enq("</script><b>")\nA q:void\nB q.deq()\nB q:empty\n'
        (self.tmp / "long.txt").write_text("".join(pairs))
        run(JOSTLE, "check", self.tmp / "long.txt", "--condition", "linearizable", "--html", self.tmp / "long.html", "--time", "100s")
        self.browser.get((self.tmp / "long.html").as_uri())
        self.find(".viewer .fault")
        self.assertIn('enq("</script><b>")', self.find(".viewer").text)
        self.assertIn('["</script><b>"]', self.find(".pickable").text)

    def test_a_history_that_holds_shows_its_order(self):
        run(JOSTLE, "check", "-", "--html", self.tmp / "h.html", input="A q.enq(1)\nB q.enq(2)\nA q:void\nB q:void\nA q.deq()\nA q:2\nB q.deq()\n")
        self.browser.get((self.tmp / "h.html").as_uri())
        self.find(".viewer .pending")
        self.assertIn("[2, 1]", self.find(".pickable").text)
