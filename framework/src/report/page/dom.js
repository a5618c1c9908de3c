/* exported element, shape, table, abbreviated, duration, linkTo, placeText */

// Children are nodes or text, so nothing from a result is ever parsed as markup.
function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== null) node.setAttribute(name, value);
  }
  node.append(...children.flat(Infinity).filter((child) => child !== null && child !== false));
  return node;
}

function element(tag, attributes, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

function shape(tag, attributes, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

// A heading that starts with '>' is over numbers. A row is a list of cells, or a whole element.
function table(headings, rows, attributes = {}) {
  const kind = (column) => (headings[column].startsWith(">") ? "number" : null);
  const cell = (content, column) =>
    content instanceof HTMLTableCellElement ? content : element("td", { class: kind(column) }, content);
  const head = headings.map((text, column) => element("th", { class: kind(column) }, text.replace(/^>/, "")));
  const body = rows.map((row) => (Array.isArray(row) ? element("tr", {}, row.map(cell)) : row));
  return element("div", { class: "scroll" },
    element("table", attributes, element("thead", {}, element("tr", {}, head)), element("tbody", {}, body)));
}

function abbreviated(count) {
  const unit = [[1e12, "T"], [1e9, "G"], [1e6, "M"], [1e3, "k"]].find(([size]) => count >= size * 0.9995);
  return unit ? Number((count / unit[0]).toPrecision(3)) + unit[1] : String(Math.round(count));
}

function duration(seconds) {
  const units = [[3600, "h"], [60, "min"], [1, "s"], [1e-3, "ms"], [1e-6, "µs"]];
  const [size, name] = units.find(([each]) => seconds >= each) || [1e-9, "ns"];
  return `${Number((seconds / size).toPrecision(seconds / size < 100 ? 2 : 3))} ${name}`;
}

function linkTo(result, kind = "") {
  return `#${encodeURIComponent(result.name)}/${encodeURIComponent(kind)}`;
}

function placeText(place) {
  return place.line ? `${place.file.replace(/^\/usr\/(local\/)?include\//, "")}:${place.line}` : "";
}
