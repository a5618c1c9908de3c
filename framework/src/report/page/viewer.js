/* global element, shape */
/* exported Viewer */

const LANE = 30;
const TOP = 22;
const LETTER = 7.3;

// A lane a thread, and a further one wherever a thread's calls overlap or the history names none.
function assignLanes(bars) {
  const lanes = [];
  for (const bar of bars) {
    bar.lane = lanes.find((lane) => lane.thread === bar.thread && lane.free <= bar.from && (lane.free < bar.from || bar.thread));
    if (!bar.lane) lanes.push((bar.lane = { thread: bar.thread }));
    bar.lane.free = bar.to === null ? Infinity : bar.to;
  }
  return lanes.sort((a, b) => a.thread.length - b.thread.length || a.thread.localeCompare(b.thread));
}

// Only the order of events is to scale: each bar is as wide as its text needs. Returns the width.
function layOut(bars) {
  const events = bars.flatMap((bar, index) => {
    const handsOver = bar.thread && bars.slice(index + 1, index + 200).some((next) => next.lane === bar.lane && next.from === bar.to);
    return [{ bar, index, time: bar.from, rank: 0, ends: 0 },
      { bar, index, time: bar.to === null ? Infinity : bar.to, rank: handsOver ? 0 : 1, ends: 1 }];
  });
  events.sort((a, b) => (a.time === b.time ? 0 : a.time - b.time) || a.rank - b.rank || a.index - b.index || a.ends - b.ends);
  let x = 0;
  for (const { bar, index, ends } of events) {
    if (ends) {
      bar.right = Math.max(x, bar.left + LETTER * (Math.min(bar.text.length, 48) + 5));
      x = bar.right + 8;
      continue;
    }
    const skipped = index > 0 ? bar.number - bars[index - 1].number - 1 : 0;
    bar.skipped = skipped > 20 ? skipped : 0;
    bar.gapAt = x;
    x += (bar.skipped > 0 ? 130 : 0) + (bar.quietBefore ? 18 : 0);
    bar.left = x;
    x += 8;
  }
  for (const bar of bars) if (bar.to === null) bar.right = x + 20;
  return x + 20;
}

// Draws only what is in view, so that thousands of calls pan as smoothly as ten.
class Viewer {
  constructor(scene) {
    this.scene = scene;
    this.atFault = new Set(scene.atFault);
    this.context = new Set(scene.context);
    this.places = new Map(scene.order.map(({ number }, place) => [number, String(place + 1)]));
    for (const { number } of scene.blocked) this.places.set(number, "✗");
    this.focus = scene.blocked.length > 0 ? scene.blocked[0].number : scene.atFault[scene.atFault.length - 1];
    this.node = shape("svg", {
      class: "viewer mono", tabindex: 0, role: "img", "aria-label": "Timeline of calls",
      onwheel: (event) => this.onWheel(event),
      onkeydown: (event) => this.onKey(event),
      onpointerdown: (event) => this.node.setPointerCapture(event.pointerId),
      onpointermove: (event) => event.buttons && this.pan(-event.movementX),
    });
    this.arrange(scene.bars);
    new ResizeObserver(() => (this.scale ? this.draw() : this.showFault())).observe(this.node);
  }

  arrange(bars) {
    this.bars = bars.map((bar) => ({ ...bar })).sort((a, b) => a.from - b.from || a.number - b.number);
    this.lanes = assignLanes(this.bars);
    this.extent = layOut(this.bars);
    this.margin = 16 + LETTER * Math.min(12, Math.max(0, ...this.lanes.map((lane) => lane.thread.length)));
    this.height = TOP + LANE * this.lanes.length + 6;
    this.node.setAttribute("height", this.height);
  }

  // The calls of a witness may lie thousands apart.
  showOnlyEvidence(only) {
    this.arrange(this.scene.bars.filter((bar) => !only || this.atFault.has(bar.number) || this.context.has(bar.number)));
    this.showFault();
  }

  get width() {
    return this.node.clientWidth - this.margin;
  }

  tools() {
    const button = (text, onclick) => element("button", { onclick }, text);
    return element("div", { class: "tools" }, button("Zoom in", () => this.zoom(1.5)), button("Zoom out", () => this.zoom(1 / 1.5)),
      button("Fit all", () => this.show(0, this.extent, 0)), this.atFault.size > 0 && button("Back to the fault", () => this.showFault()),
      this.atFault.size > 0 && element("label", {},
        element("input", { type: "checkbox", onchange: (event) => this.showOnlyEvidence(event.target.checked) }), " only the evidence"),
      element("small", {}, "Drag to pan; Ctrl and the wheel zoom."));
  }

  show(left, right, leastScale) {
    this.scale = Math.max(leastScale, Math.min(1.15, (this.width - 40) / (right - left)));
    this.offset = (left + right) / 2 - this.width / 2 / this.scale;
    this.pan(0);
  }

  showFault() {
    const faulty = this.bars.filter((bar) => this.atFault.has(bar.number) || this.context.has(bar.number));
    const left = Math.min(...faulty.map((bar) => bar.left));
    const right = Math.max(...faulty.map((bar) => bar.right));
    if (this.extent < this.width / 0.85) this.show(0, this.extent, 0);
    else if (faulty.length === 0) this.show(0, 0, 1);
    else if (right - left < this.width / 0.75) this.show(left, right, 0);
    else this.pick(this.focus, false);
  }

  pick(number, outlines = true) {
    const bar = this.bars.find((each) => each.number === number);
    this.picked = outlines ? bar : null;
    if (bar) this.show(bar.left, Math.min(bar.right, bar.left + this.width / 2), 1);
  }

  pan(pixels) {
    const slack = 16 / this.scale;
    this.offset = Math.max(-slack, Math.min(this.offset + pixels / this.scale, this.extent + slack - this.width / this.scale));
    this.draw();
  }

  zoom(factor, at = this.width / 2) {
    const fixed = this.offset + at / this.scale;
    this.scale = Math.min(4, Math.max(this.scale * factor, Math.min(0.5, (this.width - 40) / this.extent)));
    this.offset = fixed - at / this.scale;
    this.pan(0);
  }

  onWheel(event) {
    if (event.ctrlKey) this.zoom(Math.exp(-event.deltaY / 300), event.clientX - this.node.getBoundingClientRect().left - this.margin);
    else if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY)) this.pan(event.deltaX || event.deltaY);
    else return;
    event.preventDefault();
  }

  onKey(event) {
    const action = { ArrowLeft: () => this.pan(-120), ArrowRight: () => this.pan(120), "+": () => this.zoom(1.5), "-": () => this.zoom(1 / 1.5) }[event.key];
    if (!action) return;
    action();
    event.preventDefault();
  }

  x(position) {
    return this.margin + (position - this.offset) * this.scale;
  }

  backdrop(bar) {
    const middle = this.x(bar.gapAt + 60);
    return [
      bar.quietBefore && shape("rect", { class: "quiet", x: this.x(bar.left - 22), width: 18 * this.scale, y: 0, height: this.height }),
      bar.skipped > 0 && [shape("line", { class: "gap", x1: middle, x2: middle, y1: TOP, y2: this.height }),
        this.scale > 0.4 && shape("text", { class: "faint", x: middle, y: 14, "text-anchor": "middle" }, `${bar.skipped.toLocaleString("en")} calls`)],
    ];
  }

  drawn(bar) {
    const left = Math.max(this.x(bar.left), this.margin - 4);
    const width = Math.max(1, Math.min(this.x(bar.right), this.margin + this.width + 4) - left);
    const y = TOP + LANE * this.lanes.indexOf(bar.lane);
    const isFault = this.atFault.has(bar.number);
    const mark = this.places.has(bar.number) ? `${this.places.get(bar.number)} ` : (isFault ? "• " : "");
    const label = `${mark}${bar.text}${bar.to === null ? " …" : ""}`;
    const room = Math.floor((width - 8) / LETTER);
    const kinds = ["bar", isFault && "fault", this.context.has(bar.number) && "context", bar.to === null && "pending", bar === this.picked && "picked"];
    return shape("g", {},
      shape("title", {}, `${bar.thread} ${bar.text}\ncall ${bar.number}${bar.line ? `, line ${bar.line}` : ""}${bar.to === null ? ", pending" : ""}`),
      shape("rect", { class: kinds.filter(Boolean).join(" "), x: left, y, width, height: LANE - 7, rx: 3 }),
      room > 2 && shape("text", { x: left + 5, y: y + 16, style: "font-size: 12px" }, label.length > room ? `${label.slice(0, room - 1)}…` : label));
  }

  draw() {
    const inView = this.bars.filter((bar) => this.x(bar.right) > this.margin && this.x(bar.gapAt) < this.margin + this.width);
    const names = this.lanes.map((lane, row) => shape("text", { x: 7, y: TOP + LANE * row + 16, style: "font-size: 12px" }, lane.thread.slice(0, 12)));
    this.node.replaceChildren(shape("g", {}, inView.map((bar) => this.backdrop(bar)), inView.map((bar) => this.drawn(bar)),
      shape("rect", { class: "margin", width: this.margin - 2, height: this.height }), names));
  }
}
