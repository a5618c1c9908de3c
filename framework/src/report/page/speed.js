/* global element, shape, table, abbreviated, duration, linkTo, verdictOf, groupedByModel */
/* exported speedSection, latencyTable */

function median(values) {
  const sorted = [...values].sort((a, b) => a - b);
  return (sorted[sorted.length >> 1] + sorted[(sorted.length - 1) >> 1]) / 2;
}

function strongest(result, guarantees, keys) {
  const held = guarantees.filter(({ key }) => key in keys && verdictOf(result, key) === "holds");
  return held.length > 0 ? held[0].words : null;
}

function guaranteeLabel(result, guarantees) {
  const words = [strongest(result, guarantees, result.conditions), strongest(result, guarantees, result.progress)];
  if (!words[0] && verdictOf(result, "linearizable") === "violated") words[0] = "not linearizable";
  return words.filter(Boolean).join(", ");
}

// Each line ends in its own name, so that colour is never needed to tell them apart.
function throughputChart(results) {
  const points = results.flatMap((result) => result.speed.throughput);
  const counts = [...new Set(points.map((point) => point.threads))].sort((a, b) => a - b);
  const rates = points.flatMap((point) => point.calls_per_second).filter((rate) => rate > 0);
  const low = Math.floor(Math.log10(Math.min(...rates)));
  const high = Math.max(low + 1, Math.ceil(Math.log10(Math.max(...rates))));
  const [left, right, top, bottom] = [52, 480, 14, Math.max(230, 15 * results.length + 20)];
  const x = (threads) => left + 20 + ((right - left - 20) * counts.indexOf(threads)) / Math.max(1, counts.length - 1);
  const y = (rate) => bottom - ((bottom - top) * (Math.log10(Math.max(rate, 10 ** low)) - low)) / (high - low);
  const chart = shape("svg", { class: "chart", viewBox: `0 0 680 ${bottom + 42}`, role: "img", "aria-label": "Calls a second by threads" });
  for (let power = low; power <= high; power++) {
    chart.append(shape("line", { class: "rule", x1: left, x2: right, y1: y(10 ** power), y2: y(10 ** power) }),
      shape("text", { class: "faint", x: left - 6, y: y(10 ** power) + 4, "text-anchor": "end" }, abbreviated(10 ** power)));
  }
  chart.append(...counts.map((threads) => shape("text", { x: x(threads), y: bottom + 18, "text-anchor": "middle" }, String(threads))),
    shape("text", { class: "faint", x: (left + right) / 2, y: bottom + 36, "text-anchor": "middle" }, "threads"));
  const endOf = (result) => result.speed.throughput[result.speed.throughput.length - 1];
  const endY = (result) => y(median(endOf(result).calls_per_second));
  let labelY = top - 15;
  [...results].sort((a, b) => endY(a) - endY(b)).forEach((result, index) => {
    const colour = `var(--series-${index % 7})`;
    labelY = Math.min(Math.max(labelY + 15, endY(result)), bottom - 15 * (results.length - 1 - index));
    const line = result.speed.throughput.map((point) => `${x(point.threads)},${y(median(point.calls_per_second))}`);
    const dots = result.speed.throughput.map(({ threads, oversubscribed, calls_per_second: each }) => [
      shape("line", { x1: x(threads), x2: x(threads), y1: y(Math.min(...each)), y2: y(Math.max(...each)) }),
      shape("circle", { cx: x(threads), cy: y(median(each)), r: 4, fill: oversubscribed ? "var(--paper)" : colour },
        shape("title", {}, `${result.name}: ${abbreviated(median(each))} calls a second`)),
    ]);
    chart.append(shape("g", { stroke: colour, "stroke-width": 1.6 },
      shape("polyline", { points: line.join(" "), fill: "none" }),
      shape("line", { x1: x(endOf(result).threads), y1: endY(result), x2: right + 36, y2: labelY, "stroke-width": 0.7, "stroke-dasharray": "2 3" }), dots),
    shape("text", { x: right + 40, y: labelY + 4, style: `fill: ${colour}` }, result.name));
  });
  return element("div", { class: "scroll" }, chart);
}

function speedRow(result, guarantees) {
  const { throughput, latency, latency_threads: threads } = result.speed;
  const point = throughput.find((each) => each.threads === threads) || throughput[0];
  const worst = (key) => duration(1e-9 * Math.max(0, ...Object.values(latency).map((each) => each[key])));
  const rates = point.calls_per_second;
  return [element("a", { href: linkTo(result) }, result.name), guaranteeLabel(result, guarantees), String(point.threads),
    abbreviated(median(rates)), `${abbreviated(Math.min(...rates))}–${abbreviated(Math.max(...rates))}`,
    worst("p50"), worst("p99"), point.fairness.toFixed(2)];
}

function speedSection(results, guarantees) {
  const measured = results.filter((result) => result.speed && result.speed.throughput.length > 0 &&
    result.speed.throughput.every((point) => point.calls_per_second.length > 0));
  if (measured.length === 0) return null;
  return [
    element("h2", {}, "Speed"),
    element("p", { class: "faint" }, "Calls a second with the recorder off, on a logarithmic scale. A whisker spans the repetitions. " +
      "A hollow point is oversubscribed: it has more threads than CPUs. Latency is that of the slowest method, and includes " +
      "its stamps. Fairness is 1 when all threads advance alike."),
    groupedByModel(measured).map(([model, members]) => [
      results.length > 1 ? element("h3", {}, model) : null,
      throughputChart(members),
      table(["Implementation", "Strongest guarantees", ">threads", ">calls a second", ">spread", ">median call", ">99th percentile", ">fairness"],
        members.map((result) => speedRow(result, guarantees))),
    ]),
  ];
}

function latencyTable({ latency, latency_threads: threads }) {
  const longest = Math.max(1, ...Object.values(latency).map((each) => each.p999));
  const cell = (ns) => [duration(ns * 1e-9), element("span", { class: "night", style: `width: ${Math.min(100, (100 * ns) / longest)}%` })];
  return table([`Latency with ${threads} threads`, "50%", "90%", "99%", "99.9%", ">longest"],
    Object.entries(latency).map(([method, ns]) => [method, ...[ns.p50, ns.p90, ns.p99, ns.p999].map(cell), duration(ns.max * 1e-9)]));
}
