// Elements and tables. Text always enters the page as text nodes.

const SVG_TAGS = new Set(["svg", "path", "line", "circle", "text"]);
const PRINTED_CHARACTERS = 112; // in a line of a table on A4 or Letter paper

const byId = (id) => document.getElementById(id);
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
const sentences = (...parts) => parts.flat().filter(Boolean).join(" ");
const greatest = (values, start = -Infinity) => values.reduce((a, b) => Math.max(a, b), start);
const least = (values, start = Infinity) => values.reduce((a, b) => Math.min(a, b), start);

function shown(value, digits = 3) {
  if (value == null) return "–";
  const rounded = Number.isInteger(value) && Math.abs(value) < 1e12 ? value : Number(value.toPrecision(digits));
  return rounded && (Math.abs(rounded) < 1e-3 || Math.abs(rounded) >= 1e12) ? rounded.toExponential() : String(rounded);
}

// Children may come in arrays, and those that are null, false or "" are left out.
function fill(node, ...children) {
  node.replaceChildren();
  for (const child of children.flat(Infinity)) if (child) node.append(child);
  return node;
}

function element(tag, attributes = {}, ...children) {
  const node = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node[name] = value;
    else if (value != null && value !== false) node.setAttribute(name, value);
  }
  return fill(node, children);
}

const note = (...text) => element("p", { class: "note" }, text);
const button = (onclick, ...text) => element("button", { type: "button", onclick }, text);
const definitions = (pairs) => element("dl", {}, pairs.map(([name, text]) => [element("dt", {}, name), element("dd", {}, text)]));
const folding = (title, open, ...content) => element("details", { open }, element("summary", {}, title), content);

// A column is {heading, meaning, words} and perhaps its own {th}. A cell is a <td>, or what goes in one.
// For printing, a wide table is split into parts that each repeat the first `keys` columns.
function table(columns, rows, printing, keys = 1) {
  const heads = columns.map((column) => column.th ?? element("th", {}, column.heading));
  const cells = rows.map((row) => row.map((cell) => (cell?.tagName === "TD" ? cell : element("td", {}, cell))));
  columns.forEach((column, place) => {
    heads[place].title = column.meaning;
    if (column.words) for (const row of [heads, ...cells]) row[place].classList.add("words");
  });
  const parts = printing ? printedParts(heads, cells, keys) : [[...columns.keys()]];
  const line = (row, part) => element("tr", {}, part.map((place) => (printing ? row[place].cloneNode(true) : row[place])));
  const meanings = [...new Set(columns.map((column) => column.meaning))].map((meaning) =>
    [columns.filter((column) => column.meaning === meaning).map((column) => column.heading).join(", "), meaning]);
  return [
    parts.map((part) => element("div", { class: "scroll" }, element("table", {},
      element("thead", {}, line(heads, part)), element("tbody", {}, cells.map((row) => line(row, part)))))),
    folding("What the columns mean", printing, definitions(meanings)),
  ];
}

function printedParts(heads, cells, keys) {
  const widths = heads.map((head, place) => 2 + Math.min(26, greatest([
    ...head.textContent.split(" ").map((word) => word.length), ...cells.map((row) => row[place].textContent.length)])));
  const first = [...heads.keys()].slice(0, keys);
  const parts = [[...first]];
  for (let place = keys; place < heads.length; place++) {
    if (parts.at(-1).reduce((sum, each) => sum + widths[each], widths[place]) > PRINTED_CHARACTERS) parts.push([...first]);
    parts.at(-1).push(place);
  }
  return parts;
}
