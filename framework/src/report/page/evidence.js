/* global element, table, abbreviated, duration, placeText, Viewer */
/* exported findingSection, sceneSection, stepsTable */

function remarksTable(headings, remarks, viewer, markOf) {
  const rows = remarks.map(({ number, text }, place) => {
    const bar = viewer.bars.find((each) => each.number === number) || { thread: "", text: "", line: 0 };
    const pick = () => viewer.pick(number);
    return element("tr", { tabindex: 0, onclick: pick, onfocus: pick },
      element("td", {}, markOf(place)),
      element("td", { class: "mono" }, `${bar.thread} ${bar.text}`, bar.line ? element("small", {}, ` line ${bar.line}`) : null),
      element("td", { class: headings[2] === "State after" ? "mono" : null }, text));
  });
  return element("div", { class: "tall" }, table(headings, rows, { class: "pickable" }));
}

function sceneSection(scene) {
  if (!scene || scene.bars.length === 0) return null;
  const viewer = new Viewer(scene);
  const key = (kind, text) => [element("span", { class: `swatch ${kind}` }), text];
  const isDeadEnd = scene.blocked.length > 0;
  const order = element("div", {}, element("h3", {}, isDeadEnd ? "The longest legal order of the marked calls" : "A legal order"),
    scene.order.length > 0
      ? remarksTable(["", "Call", "State after"], scene.order, viewer, (place) => String(place + 1))
      : element("p", {}, "None of them can even come first."));
  const blocked = element("div", {}, element("h3", {}, "Why no call can come next"),
    remarksTable(["", "Call", "Why not"], scene.blocked, viewer, () => "✗"));
  return [
    viewer.tools(), viewer.node,
    element("p", {}, element("small", {}, `${scene.bars.length.toLocaleString("en")} of ${scene.calls.toLocaleString("en")} calls; only their order is to scale.`,
      scene.atFault.length > 0 && key("fault", "the evidence"), scene.context.length > 0 && key("context", "ran meanwhile"), key("pending", "pending"), key("quiet", "quiescent"))),
    element("div", { class: "columns" }, (isDeadEnd || scene.order.length > 0) && order, isDeadEnd && blocked),
  ];
}

function stepRow(step, before) {
  const switches = !before || step.thread !== before.thread;
  const isCall = /^(calls|returns) /.test(step.text);
  return element("tr", { class: `${switches ? "switch" : ""} ${step.at_fault ? "stressed" : ""}` },
    element("td", { class: "call" }, switches ? step.thread : ""),
    element("td", { class: isCall ? "call" : null }, `${step.at_fault ? "⚠ " : ""}${isCall ? "" : "\u2003"}${step.text}`),
    element("td", { title: step.place.file }, placeText(step.place), step.caller ? element("small", {}, ` from ${placeText(step.caller)}`) : null),
    element("td", { class: "faint" }, step.source));
}

// A run of minor steps is one row, which opens it.
function stepsTable(steps) {
  const rowsOf = (run) => run.map((step, index) => stepRow(step, run[index - 1]));
  const runs = [];
  steps.forEach((step, index) => {
    if (index === 0 || !step.is_minor !== !steps[index - 1].is_minor) runs.push([]);
    runs[runs.length - 1].push(step);
  });
  const folds = [];
  const rows = runs.flatMap((run) => {
    if (!run[0].is_minor || run.length === 1) return rowsOf(run);
    const button = element("button", { onclick: () => row.replaceWith(...rowsOf(run)) }, `${run.length.toLocaleString("en")} more steps`);
    const row = element("tr", { class: "fold" }, element("td", {}), element("td", { colspan: 3 }, button));
    folds.push(button);
    return [row];
  });
  const showAll = (event) => [...folds.map((button) => button.click()), event.target.remove()];
  return [folds.length > 0 && element("button", { onclick: showAll }, "Show all steps"),
    table(["Thread", "Step", "Line", "Source"], rows, { class: "steps mono" })];
}

function findingSection(result, finding) {
  const when = finding.first_seen ? ` (${finding.first_seen})` : "";
  const times = finding.count === 1 ? "once" : `${abbreviated(finding.count)} times`;
  return element("section", { id: "finding" },
    element("h2", {}, finding.headline, finding.unexpected && result.is_scenario ? ", against its claims" : ""),
    element("p", { class: "reason" }, finding.witness.reason),
    result.is_scenario && element("p", { class: "faint" },
      `Seen ${times}, first after ${duration(finding.first_seconds)}${when}. This example is from ${finding.engine === "fibers" ? "the fiber engine" : "real threads"}.`),
    sceneSection(result.scenes[finding.kind]),
    finding.steps.length > 0 && [element("h3", {}, "Step by step"), stepsTable(finding.steps)],
    finding.command !== "" && [element("h3", {}, finding.replay ? "Replay it" : "Look for it again"), element("pre", {}, finding.command)]);
}
