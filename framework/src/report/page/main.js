/* global element, table, abbreviated, linkTo, matrixSection, speedSection, detailPage */

const report = JSON.parse(document.getElementById("data").textContent);

function summary(results) {
  const failed = results.filter((result) => result.status === 1 || result.status === 2);
  const open = results.filter((result) => result.status === 3);
  const calls = abbreviated(results.reduce((sum, result) => sum + result.calls, 0));
  const line = (result) => element("p", { class: "notice" }, element("a", { href: linkTo(result) }, result.name), `: ${result.error || result.outcome}`);
  return [
    element("p", { id: "summary" }, `${results.length} ${results[0].is_scenario ? "scenarios" : "histories"}, ${calls} calls checked: ` +
      `${results.length - failed.length - open.length} as claimed, ${failed.length} failed, ${open.length} undecided.`),
    [...failed, ...open].map(line),
  ];
}

function trendSection(results) {
  if (results.every((result) => result.trend.length < 2)) return null;
  const columns = Math.min(14, Math.max(...results.map((result) => result.trend.length)));
  const row = (result) => {
    const most = Math.max(1, ...result.trend.map((run) => run.calls));
    const cells = result.trend.slice(-columns).map((run) => {
      const [kind, sign] = [["holds", "✓"], ["violated", "✗"]][run.status] || ["unknown", "?"];
      return element("td", { class: `verdict ${kind}`, title: run.outcome }, `${sign} ${abbreviated(run.calls)}`,
        element("small", {}, run.started.slice(0, 10)), element("span", { class: "night", style: `width: ${(100 * run.calls) / most}%` }));
    });
    return [element("a", { href: linkTo(result) }, result.name), ...Array(columns - cells.length).fill(""), ...cells];
  };
  const headings = Array.from({ length: columns }, (_, index) => (index === columns - 1 ? "latest" : `${columns - 1 - index} before`));
  return element("section", { id: "trend" }, element("h2", {}, "Trend"),
    element("p", { class: "faint" }, "For each night or run: whether all was as claimed, and the calls checked. The rest of this page is about the latest."),
    table(["Implementation", ...headings], results.map(row), { class: "matrix" }));
}

function provenanceSection(results) {
  const scenarios = results.filter((result) => result.is_scenario);
  const distinct = (valueOf) => [...new Set(scenarios.map(valueOf))].filter(Boolean);
  const facts = ["machine", "compiler", "flags", "commit"].map((key) => [key, distinct((result) => result.provenance[key]).join(" | ")]);
  const seeds = distinct((result) => result.seed);
  const started = distinct((result) => result.provenance.started).sort();
  facts.push(["seed", seeds.length > 4 ? "one for each scenario, given on its page" : seeds.join(", ")], ["started", started[0] || ""]);
  return scenarios.length > 0 && [element("h2", {}, "How this was measured"), table(["", ""], facts)];
}

function overview() {
  const { results, skipped, guarantees } = report;
  return [
    element("h1", {}, "Jostle report"),
    skipped.map((error) => element("p", { class: "notice" }, `Skipped ${error}`)),
    results.length > 0 && [summary(results), matrixSection(results, guarantees), trendSection(results), speedSection(results, guarantees), provenanceSection(results)],
  ];
}

function route() {
  let parts;
  try {
    parts = location.hash.slice(1).split("/").map(decodeURIComponent);
  } catch (malformed) {
    parts = [];
  }
  const isAlone = report.results.length === 1 && !report.results[0].is_scenario;
  const result = isAlone ? report.results[0] : report.results.find((each) => each.name === parts[0]);
  const content = result
    ? [!isAlone && element("a", { href: "#" }, "← All results"), detailPage(result, parts[1], report.guarantees), provenanceSection([result])]
    : overview();
  document.getElementById("page").replaceChildren(element("div", {}, content));
  document.title = result ? `${result.name} – Jostle` : "Jostle report";
  if (result) window.scrollTo(0, 0);
}

window.addEventListener("hashchange", route);
route();
