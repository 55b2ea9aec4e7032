// One chart, from its axes and shapes.

const colourOf = (method) => (method.colour === "#000000" ? "var(--text)" : method.colour);
const powerOfTen = (power) => `1e${power}`;
const powerOfTwo = (power) => (power < 0 ? `1/${shown(2 ** -power)}` : shown(2 ** power));
const decades = (logs, label) => ({ low: Math.floor(least(logs)), high: Math.floor(greatest(logs)) + 1, label, format: powerOfTen });

function stroke(method) {
  const dashes = method.dashes.map((length) => 2 * length).join(" ") || "none";
  return `fill:none;stroke-width:2;stroke:${colourOf(method)};stroke-dasharray:${dashes}`;
}

function named(method) {
  const swatch = element("svg", { width: 32, height: 10 }, element("path", { d: "M0 5H28", style: stroke(method) }));
  return [swatch, method.name];
}

function wholeTicks({ low, high }, most) {
  const rough = Math.max(1, (high - low) / most);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const ticks = [];
  for (let tick = Math.ceil(low / step) * step; tick <= high; tick += step) ticks.push(tick);
  return ticks;
}

// An axis is {low, high, label, format} and, unless they are to be whole numbers, its {ticks}.
// A shape is {method, points}: a curve, an area with a {fill} for its opacity, or a dot if it has one point.
// `read` gives the text for each of `places` on the x axis. The axes' labels are HTML, so that they wrap.
function chart({ width, height = Math.max(240, width / 2), x, y, shapes, places, read }) {
  const yTicks = y.ticks ?? wholeTicks(y, 8);
  const left = 14 + 7 * greatest(yTicks.map((tick) => y.format(tick).length), 1);
  const [right, top, bottom] = [width - 24, 8, height - 20];
  const across = (value) => left + ((value - x.low) / (x.high - x.low)) * (right - left);
  const up = (value) => bottom - ((value - y.low) / (y.high - y.low)) * (bottom - top);
  const upright = (at, kind) => element("line", { class: kind, x1: at, x2: at, y1: top, y2: bottom });
  const text = (words, anchor, where) => element("text", { "text-anchor": anchor, ...where }, words);
  const xTicks = wholeTicks(x, (right - left) / 60);
  const svg = element("svg", { width, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": sentences(y.label, x.label) },
    xTicks.map((tick) => [upright(across(tick), "grid"), text(x.format(tick), "middle", { x: across(tick), y: bottom + 15 })]),
    yTicks.map((tick) => [element("line", { class: "grid", x1: left, x2: right, y1: up(tick), y2: up(tick) }),
      text(y.format(tick), "end", { x: left - 6, y: up(tick) + 4 })]),
    shapes.map(({ method, points, fill: opacity }) => {
      const at = points.map(([a, b]) => [across(a).toFixed(1), up(b).toFixed(1)]);
      if (at.length === 1) return element("circle", { cx: at[0][0], cy: at[0][1], r: 3, style: stroke({ ...method, dashes: [] }) });
      const style = opacity ? `fill:${colourOf(method)};opacity:${opacity}` : stroke(method);
      return element("path", { class: opacity ? "area" : "curve", d: `M${at.join("L")}`, style });
    }));
  const figure = element("figure", { style: `max-width:${width}px` },
    element("div", { class: "y-label" }, y.label), svg, element("div", { class: "x-label" }, x.label));
  if (!read) return figure;

  const stops = [...new Set(places)].filter((place) => x.low <= place && place <= x.high).sort((a, b) => a - b);
  const reading = element("div", { class: "reading note screen", "aria-live": "polite" },
    "Point at the plot, or use the arrow keys on it, to read its values.");
  let [current, cursor] = [-1, null];
  const moveTo = (index) => {
    current = Math.max(0, Math.min(stops.length - 1, index));
    cursor?.remove();
    svg.append(cursor = upright(across(stops[current]), "cursor screen"));
    fill(reading, read(stops[current]).map((each) => element("span", {}, each)));
  };
  svg.setAttribute("tabindex", 0);
  svg.onpointermove = svg.onpointerdown = (event) => {
    const box = svg.getBoundingClientRect();
    const distances = stops.map((place) => Math.abs(across(place) - ((event.clientX - box.left) * width) / box.width));
    moveTo(distances.indexOf(least(distances)));
  };
  svg.onkeydown = (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (step && !event.altKey) moveTo(current + step);
  };
  figure.append(reading);
  return figure;
}
