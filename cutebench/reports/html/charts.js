// Elements, tables and charts. Text always enters the page as text nodes.

const SVG_TAGS = new Set(["svg", "path", "line", "text", "title"]);

function element(tag, attributes = {}, ...children) {
  const node = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node[name] = value;
    else if (value != null) node.setAttribute(name, value);
  }
  node.append(...children);
  return node;
}

const colourOf = (method) => (method.colour === "#000000" ? "var(--text)" : method.colour);

function stroke(method) {
  const dashes = method.dashes.map((length) => 2 * length).join(" ") || "none";
  return `fill:none;stroke-width:2;stroke:${colourOf(method)};stroke-dasharray:${dashes}`;
}

function swatch(method) {
  return element("svg", { width: 40, height: 10 },
    element("path", { d: "M0 5H36", style: stroke(method) }));
}

function wholeTicks(low, high, most) {
  const rough = Math.max(1, (high - low) / most);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const ticks = [];
  for (let tick = Math.ceil(low / step) * step; tick <= high; tick += step) ticks.push(tick);
  return ticks;
}

// An axis is {low, high, label, format} and, unless they are to be whole numbers, its {ticks}.
// A curve is {method, points}. With a {fill}, its opacity, it is an area.
function drawChart(holder, x, y, curves) {
  const width = Math.min(holder.clientWidth, 820);
  const height = Math.max(260, width / 2);
  const tickLines = Math.max(2, ...(x.ticks ?? []).map((tick) => x.format(tick).split("\n").length));
  const [left, right, top, bottom] = [62, width - 16, 10, height - 18 - 13 * tickLines];
  const across = (value) => left + ((value - x.low) / (x.high - x.low)) * (right - left);
  const up = (value) => bottom - ((value - y.low) / (y.high - y.low)) * (bottom - top);
  const label = (text, anchor, where) => element("text", { "text-anchor": anchor, ...where }, text);
  const svg = element("svg", { width, height, role: "img", "aria-label": `${y.label} against ${x.label}` });
  for (const tick of x.ticks ?? wholeTicks(x.low, x.high, width / 80)) {
    const at = across(tick);
    svg.append(element("line", { class: "grid", x1: at, x2: at, y1: top, y2: bottom }),
      ...x.format(tick).split("\n").map((text, line) => label(text, "middle", { x: at, y: bottom + 14 + 13 * line })));
  }
  for (const tick of y.ticks ?? wholeTicks(y.low, y.high, 8)) {
    const at = up(tick);
    svg.append(element("line", { class: "grid", x1: left, x2: right, y1: at, y2: at }),
      label(y.format(tick), "end", { x: left - 6, y: at + 4 }));
  }
  svg.append(label(x.label, "middle", { x: width / 2, y: height - 8 }),
    label(y.label, "middle", { transform: `translate(13 ${(top + bottom) / 2}) rotate(-90)` }));
  for (const { method, points, fill, title } of curves) {
    const path = points.map(([a, b]) => `${across(a).toFixed(1)} ${up(b).toFixed(1)}`).join("L");
    const style = fill ? `fill:${colourOf(method)};opacity:${fill}` : stroke(method);
    svg.append(element("path", { class: fill ? "area" : "curve", d: `M${path}`, style },
      element("title", {}, title ?? method.name)));
  }
  holder.replaceChildren(svg);
}

function fillTable(table, headings, rows) {
  const cell = (tag) => (content) =>
    content.tagName?.toLowerCase() === tag ? content : element(tag, {}, ...[content].flat());
  table.replaceChildren(
    element("thead", {}, element("tr", {}, ...headings.map(cell("th")))),
    element("tbody", {}, ...rows.map((row) => element("tr", {}, ...row.map(cell("td"))))));
}
