/* global element, abbreviated, duration, linkTo */
/* exported matrixSection, verdictCell, verdictOf, groupedByModel */

function verdictOf(result, key) {
  return result.conditions[key] || result.progress[key] || result.checks[key];
}

function groupedByModel(results) {
  const groups = new Map();
  for (const result of results) groups.set(result.model, [...(groups.get(result.model) || []), result]);
  return [...groups];
}

function claimNote(claimed, verdict) {
  if (!claimed) return null;
  if (claimed === "unknown") return verdict === "violated" ? "known" : null;
  if (claimed === verdict) return "as claimed";
  return claimed === "holds" ? "claimed to hold" : "claimed violated";
}

function frequencyNote(result, key, finding) {
  if (!result.is_scenario) return null;
  const tally = result.tallies[key];
  const rate = finding.kind === key && !(key in result.progress) && tally && tally.violated > 0;
  const share = rate ? (tally.held + tally.violated) / tally.violated : 0;
  const often = share < 2 ? `${Math.round(100 / share)}%, ` : `1 in ${abbreviated(share)}, `;
  return `${rate ? often : "after "}${duration(finding.first_seconds)}`;
}

function verdictCell(result, key, tag = "td", label = null) {
  const verdict = verdictOf(result, key);
  if (!verdict || (result.basis[key] || "").endsWith("litmus program")) return element("td", { class: "verdict" });
  const claimed = result.is_scenario ? result.claims[key] : null;
  const finding = result.findings.find((each) => each.kind === result.evidence[key]);
  const notes = [claimNote(claimed, verdict), finding ? frequencyNote(result, key, finding) : null];
  const sign = { holds: "✓", violated: "✗", unknown: "?" }[verdict];
  const content = [element("span", {}, label ? `${sign} ${verdict === "violated" ? "not " : ""}${label}` : `${sign} ${result.basis[key] === "verified" ? "verified" : verdict}`),
    notes.filter(() => !label || claimed !== verdict).slice(0, label ? 1 : 2).map((note) => note && element("small", {}, note))];
  const broken = claimed === "holds" && verdict === "violated";
  // Most good objects lack some progress guarantee, and say so.
  const harmless = verdict === "violated" && !broken && key in result.progress && key !== "deadlock_free";
  return element(tag, { class: `verdict ${verdict}${broken ? " broken" : ""}${harmless ? " harmless" : ""}`, title: result.basis[key] || null },
    finding ? element("a", { href: linkTo(result, finding.kind) }, content) : content);
}

function matrixRow(result, guarantees, checks) {
  const weaker = result.strongest_model && result.strongest_model !== result.model;
  const trouble = result.findings.filter((finding) => !verdictOf(result, finding.kind));
  return element("tr", {},
    element("th", { scope: "row" },
      element("a", { href: linkTo(result) }, result.name),
      weaker ? element("small", {}, result.strongest_model === "none" ? "no weaker model fits" : `at best ${result.strongest_model}`) : null,
      trouble.map((finding) => element("small", {},
        element("a", { href: linkTo(result, finding.kind), class: finding.unexpected ? "broken" : null }, `⚠ ${finding.headline}`)))),
    guarantees.map(({ key }) => verdictCell(result, key)),
    checks.length > 0 && element("td", { class: "checks" },
      checks.filter(({ key }) => key in result.checks).map(({ key, words }) => verdictCell(result, key, "div", words))),
    element("td", { class: "number" }, abbreviated(result.calls),
      result.is_scenario ? element("small", {}, `${abbreviated(result.rounds)} rounds`) : null));
}

const FILTERS = {
  all: () => true,
  "with a broken claim": (result) => result.status === 1,
  "not as claimed": (result) => result.status !== 0,
  linearizable: (result) => verdictOf(result, "linearizable") === "holds",
  "linearizable and lock-free": (result) => ["linearizable", "lock_free"].every((key) => verdictOf(result, key) === "holds"),
};

// Each gives the groups of rows.
const ORDERS = {
  model: groupedByModel,
  name: (results) => [[null, results.sort((a, b) => a.name.localeCompare(b.name))]],
  "broken claims first": (results) => [[null, results.sort((a, b) => [1, 2, 3, 0].indexOf(a.status) - [1, 2, 3, 0].indexOf(b.status))]],
  "most guarantees first": (results) => {
    const held = (result) => [result.conditions, result.progress, result.checks].flatMap(Object.values).filter((each) => each === "holds").length;
    return [[null, results.sort((a, b) => held(b) - held(a))]];
  },
};

// They outlast a visit to a result's page.
const view = { text: "", filter: "all", order: "model" };

function viewControls(redraw) {
  const set = (key) => (event) => [(view[key] = event.target.value), redraw()];
  const choice = (label, key, options) => element("label", {}, `${label} `, element("select", { id: key, onchange: set(key) },
    Object.keys(options).map((name) => element("option", { selected: name === view[key] ? "" : null }, name))));
  return element("div", { class: "tools" },
    element("input", { id: "search", type: "search", placeholder: "Name or model", "aria-label": "Name or model", value: view.text, oninput: set("text") }),
    choice("Show", "filter", FILTERS), choice("Sort by", "order", ORDERS));
}

function matrixSection(results, allGuarantees) {
  const among = (kinds) => allGuarantees.filter(({ key }) => results.some((result) => kinds.some((kind) => key in result[kind])));
  const guarantees = among(["conditions", "progress"]);
  const checks = among(["checks"]);
  const head = element("tr", {}, element("th", {}, results[0].is_scenario ? "Implementation" : "History"),
    guarantees.map(({ words }) => element("th", { scope: "col" }, words)),
    checks.length > 0 && element("th", {}, "also"), element("th", { class: "number" }, "calls"));
  const heading = (text) => element("tr", {}, element("th", { scope: "rowgroup", colspan: guarantees.length + (checks.length > 0 ? 3 : 2) }, text));
  const matrix = element("table", { class: "matrix" });
  const redraw = () => {
    const shown = results.filter((result) => FILTERS[view.filter](result) && `${result.name} ${result.model}`.toLowerCase().includes(view.text.toLowerCase()));
    matrix.replaceChildren(element("thead", {}, head), ...(shown.length === 0 ? [["Nothing matches.", []]] : ORDERS[view.order](shown)).map(([model, members]) =>
      element("tbody", {}, model && heading(model), members.map((result) => matrixRow(result, guarantees, checks)))));
  };
  redraw();
  return [
    element("h2", {}, "Guarantees"),
    element("p", { class: "faint" }, results[0].is_scenario
      ? "✓ means that no run refuted it, which is no proof. Each ✗ opens its evidence, and says how often and how soon it showed. A broken claim is solid red."
      : "Each ✗ opens its evidence, and each name its history."),
    element("p", { class: "faint narrow" }, "The table scrolls sideways."),
    results.length > 1 && viewControls(redraw),
    element("div", { class: "scroll" }, matrix),
  ];
}
