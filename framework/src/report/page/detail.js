/* global element, table, abbreviated, duration, linkTo, placeText, verdictCell, verdictOf */
/* global findingSection, sceneSection, stepsTable, speedSection, latencyTable */
/* exported detailPage */

function verdictsTable(result, guarantees) {
  const keys = [result.conditions, result.progress, result.checks].flatMap(Object.keys);
  const place = (key) => guarantees.findIndex((each) => each.key === key) >>> 0;
  const words = (key) => (guarantees[place(key)] || { words: key.replace(/_/g, " ") }).words;
  return table(["Guarantee", "Verdict", "Basis"],
    keys.sort((a, b) => place(a) - place(b)).map((key) => [words(key), verdictCell(result, key), result.basis[key] || ""]), { class: "matrix" });
}

function methodsTable(result, guarantees) {
  const progress = guarantees.filter(({ key }) => key in result.progress);
  const asResult = (method) => ({ ...result, progress: method.progress, claims: {}, evidence: {}, basis: {} });
  return table(["Method", ...progress.map(({ words }) => words), ">most steps"],
    Object.entries(result.methods).map(([name, method]) =>
      [name, ...progress.map(({ key }) => verdictCell(asResult(method), key)), method.visible ? String(method.most_steps) : "none seen"]));
}

function outcomesSection(result) {
  const outcomes = Object.entries(result.outcomes);
  const most = Math.max(1, ...outcomes.map(([, outcome]) => outcome.count));
  const row = ([printed, outcome]) => [element("code", {}, printed), outcome.sequentially_consistent ? "✓ yes" : "✗ no",
    [outcome.count.toLocaleString("en"), element("span", { class: "night", style: `width: ${(100 * outcome.count) / most}%` })],
    outcome.steps.length > 0 ? element("details", {}, element("summary", {}, "reachable"), stepsTable(outcome.steps)) : outcome.schedules ? "reachable" : "not reached"];
  return [element("h2", {}, "Outcomes"), table(["Printed", "Sequentially consistent", "On real threads", "On fibers"], outcomes.map(row))];
}

function reachSection({ reach }) {
  const state = (site) => (!site.executed ? "✗ never ran" : site.contended ? "✓ contended" : "✓ ran alone");
  const row = (site) => [site.executed ? state(site) : element("strong", {}, state(site)), placeText(site.place), element("code", {}, site.source)];
  return [element("h2", {}, "Reach"),
    element("p", {}, `On fibers, ${reach.executed} of ${reach.sites} atomic sites ran, and ${reach.contended} were contended.`),
    element("details", { open: reach.unreached.length > 0 ? "" : null }, element("summary", {}, "The lines"),
      table(["Site", "Line", "Source"], [...reach.lines].sort((a, b) => a.executed - b.executed).map(row)))];
}

function memoryOrdersSection({ weakening, memory_orders: rows = [] }) {
  const orders = (order, onFailure) => (onFailure ? `${order}, ${onFailure}` : order);
  const fault = (refuted) => element("details", {},
    element("summary", {}, `${orders(refuted.order, refuted.failure_order)}: ${refuted.kind === "race_free" ? "a data race" : "a wrong result"}`),
    element("p", {}, refuted.reason), refuted.command !== "" && element("pre", {}, refuted.command));
  const row = (site) => {
    const [written, weakest] = [orders(site.order, site.failure_order), orders(site.weakest, site.weakest_failure)];
    return [[element("code", {}, site.source), element("div", { class: "faint" }, `${site.operation} at ${placeText(site.place)}:${site.column}`)], written,
      weakest === written ? "as written" : element("strong", {}, weakest + (site.load_buffering ? " *" : "") + (site.mixes_seq_cst ? " +" : "")), site.basis, site.next_weaker.map(fault)];
  };
  return [element("h2", {}, weakening.strengthens ? "Stronger orders that remove the fault" : "The weakest memory orders"), element("p", {}, weakening.words),
    rows.length > 0 && table(["Source", "As written", "Weakest", "Basis", "The next weaker"], rows.map(row))];
}

function effortSection(result) {
  const { setup } = result;
  const rows = Object.entries(result.engines).map(([engine, effort]) => [engine, abbreviated(effort.rounds), abbreviated(effort.calls),
    abbreviated(effort.overlapping_calls), abbreviated(effort.quiescent_points), effort.seconds ? duration(effort.seconds) : ""]);
  return [
    element("h2", {}, "What was tried"),
    table(["Engine", ">rounds", ">calls", ">overlapping", ">quiescent points", ">time"], rows),
    setup && element("p", {}, `Up to ${setup.most_threads} threads on CPUs ${setup.cpus} (${setup.placement}` +
      `${setup.oversubscribed ? ", oversubscribed" : ""}); clock ${setup.clock}, skew bound ${setup.skew_ticks} ticks; seed ${result.seed}.`),
    result.warnings.map((warning) => element("p", { class: "faint" }, `Warning: ${warning}.`)),
  ];
}

function detailPage(result, kind, guarantees) {
  const finding = result.findings.find((each) => each.kind === kind) || result.findings.find((each) => each.unexpected) || result.findings[0];
  const raceEnd = (end) => `${end.access} at ${placeText(end.place) || "an unknown line"}`;
  const promise = result.promise ? `; it promises ${result.promise}` : "";
  const weaker = verdictOf(result, "linearizable") === "violated" && result.strongest_model;
  return [
    element("h1", {}, result.name),
    element("p", { class: "faint" }, `Model: ${result.model}${promise}.${weaker ? ` The strongest model that no run refuted: ${weaker}.` : ""}`),
    result.error ? element("p", { class: "notice" }, result.error) : null,
    result.weakening ? memoryOrdersSection(result) : null,
    result.findings.length > 1 && element("nav", { class: "tabs", "aria-label": "Findings" }, result.findings.map((each) =>
      element("a", { href: linkTo(result, each.kind), "aria-current": each === finding ? "true" : null }, each.headline))),
    finding ? findingSection(result, finding) : sceneSection(result.scenes.history),
    element("h2", {}, "Verdicts"), verdictsTable(result, guarantees),
    Object.keys(result.methods).length > 0 && [element("h2", {}, "Methods"), methodsTable(result, guarantees)],
    result.data_races.length > 0 && [element("h2", {}, "Data races"),
      table(["One access", "The other", ">times"], result.data_races.map((race) => [raceEnd(race.first), raceEnd(race.second), abbreviated(race.count)]))],
    result.reach ? reachSection(result) : null,
    Object.keys(result.outcomes).length > 0 && outcomesSection(result),
    result.speed && [speedSection([result], guarantees), element("h3", {}, "Each method"), latencyTable(result.speed)],
    Object.keys(result.engines).length > 0 && effortSection(result),
  ];
}
