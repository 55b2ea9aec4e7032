// Profiles, log-ratios and box plots of the chosen methods. Each gives the note to stand under it.

const BAND_POINTS = 100;
const BARS_EACH = 5;
const LACKING = "One of the chosen methods does not give what this profile needs.";

// The same rules as cutebench.reports.profiles.curves; null stands for a cost that is not known.
function ratios(runs) {
  const costs = runs.map(cost);
  if (costs.includes(null)) return null;
  const best = Math.min(...costs);
  const shift = best === 0 ? data.metrics[metricIndex()].unit : 0;
  return costs.map((each) => (each < Infinity ? (each + shift) / (best + shift) : Infinity));
}

function budgets(runs) {
  if (runs.some((run) => !run.budgets)) return null;
  if (data.test !== "common" && data.metrics[metricIndex()].counts.stats) return null;
  const found = runs.map((run) => (run.budgets.length ? run.budgets[metricIndex()] : Infinity));
  return found.includes(null) ? null : found;
}

function steps(values, low, high) {
  const points = [[low, 0]];
  values.filter((value) => Math.log2(value) <= high).sort((a, b) => a - b).forEach((value, index) => {
    const x = Math.max(low, Math.log2(value));
    points.push([x, index / values.length], [x, (index + 1) / values.length]);
  });
  return [...points, [high, points.at(-1)[1]]].filter(([x], index, all) => x > low || all[index + 1][0] > low);
}

// `problems` holds the values of each problem's draws.
const intervalAt = (problems, x) =>
  shareInterval(problems.map((values) => [values.filter((each) => Math.log2(each) <= x).length, values.length]));

// The outline of a 95% band. Between two places it takes the lower end of one and the upper of the next.
function band(problems, low, high) {
  const places = Array.from({ length: BAND_POINTS + 1 }, (_, index) => low + ((high - low) * index) / BAND_POINTS);
  const ends = places.map((x) => intervalAt(problems, x));
  const side = (end) => places.slice(1).flatMap((x, index) => [places[index], x].map((at) => [at, ends[index + end][end]]));
  return [...side(0), ...side(1).reverse()];
}

// Several bands would hide one another, so each method gets thin bars, at places of its own.
const bars = (problems, low, high, offset) => Array.from({ length: BARS_EACH }, (_, index) => {
  const [x, half] = [low + ((high - low) * (index + offset)) / BARS_EACH, (high - low) / 600];
  const [bottom, top] = intervalAt(problems, x);
  return [[x - half, bottom], [x + half, bottom], [x + half, top], [x - half, top]];
});

// For each problem, the chosen methods' runs on those of its draws that they all ran.
const completeDraws = () => folded()
  .map((draws) => draws.map((draw) => state.chosen.map((index) => draw.runs[index])).filter((runs) => !runs.includes(null)))
  .filter((draws) => draws.length && state.chosen.length);
const widest = () => (byId("ratio").value > 1 ? Math.log2(byId("ratio").value) : null);
const powerOfTwo = (power) => (power < 0 ? `1/${2 ** -power}` : String(2 ** power));

function drawProfile(holder, performance) {
  const metric = data.metrics[metricIndex()];
  const problems = metric ? completeDraws().map((draws) => draws.map(performance ? ratios : budgets)) : [];
  const rows = problems.flat();
  if (!rows.length || rows.includes(null)) return rows.length ? LACKING : "No problem was run by all of the chosen methods.";
  const logs = rows.flat().map(Math.log2).filter(Number.isFinite);
  const low = performance || !logs.length ? 0 : Math.ceil(logs.reduce((a, b) => Math.min(a, b)) - 1);
  const high = (performance && widest()) || low + Math.max(1, 1.05 * (logs.reduce((a, b) => Math.max(a, b), low) - low));
  const banded = rows.length > problems.length && problems.length >= data.fewest;
  const shaded = state.chosen.length <= data.mostShaded;
  const lines = state.chosen.map((index, column) => ({ method: data.methods[index], column }));
  const unit = rows.length > problems.length ? "draws" : "problems";
  drawChart(holder,
    { low, high, label: performance ? "ratio to the best" : `${metric.meaning} / (n + 1)`, format: powerOfTwo },
    { low: 0, high: 1, ticks: [0, 0.2, 0.4, 0.6, 0.8, 1], label: `share of ${unit}`, format: String },
    [...(banded ? lines : []).flatMap(({ method, column }) => {
      const values = problems.map((draws) => draws.map((row) => row[column]));
      return shaded ? [{ method, fill: 0.14, points: band(values, low, high) }]
        : bars(values, low, high, (column + 0.5) / lines.length).map((points) => ({ method, fill: 0.55, points }));
    }),
    ...lines.map(({ method, column }) => ({ method, points: steps(rows.map((row) => row[column]), low, high) }))]);
  const omitted = folded().flat().length - rows.length;
  const byDecrease = data.test === "decrease" || (!performance && !data.test);
  return `${rows.length} ${unit}${unit === "draws" ? ` of ${problems.length} problems` : ""}, by ${metric.meaning}.`
    + (banded ? ` A ${shaded ? "band" : "bar"} is a 95% interval.` : "")
    + (omitted ? ` ${omitted} that not all of the chosen methods ran are left out.` : "")
    + (byDecrease ? ` Solved means a feasible f ≤ f_L + τ·(f(x0) − f_L), where ${data.least.replace("shown", "in this report")}.` : "");
}

function drawLogRatios(holder) {
  if (state.chosen.length !== 2 || !data.metrics.length) return "A log-ratio is of two methods. Choose two.";
  const rows = completeDraws().flat().map(ratios);
  if (rows.includes(null)) return LACKING;
  const logs = rows.map(([a, b]) => Math.log2(a) - Math.log2(b)).filter((each) => !Number.isNaN(each)).sort((a, b) => a - b || 0);
  const limit = widest() ?? logs.filter(Number.isFinite).reduce((most, each) => Math.max(most, 1.1 * Math.abs(each)), 1);
  const methods = state.chosen.map((index) => data.methods[index]);
  const areas = [-1, 1].flatMap((sign, side) => [true, false].flatMap((finite) => {
    const tops = logs.flatMap((each, place) => (sign * each > 0 && Number.isFinite(each) === finite
      ? [place, place + 1].map((x) => [x, sign * Math.min(Math.abs(each), limit)]) : []));
    return tops.length ? [{ method: methods[side], fill: finite ? 1 : 0.4, points: [[tops[0][0], 0], ...tops, [tops.at(-1)[0], 0]] }] : [];
  }));
  drawChart(holder, { low: 0, high: Math.max(logs.length, 1), label: "runs, sorted by ratio", format: String },
    { low: -limit, high: limit, label: `ratio of ${data.metrics[metricIndex()].meaning}`, format: powerOfTwo }, areas);
  return `Below 1 ${methods[0].name} is cheaper, and above it ${methods[1].name}. A pale bar is a run that only one solves.`
    + (rows.length > logs.length ? ` ${rows.length - logs.length} that both fail are left out.` : "");
}

function drawBoxes(holder) {
  const plot = data.boxes[byId("accuracy").value || data.metrics[metricIndex()]?.name];
  const width = 0.8 / state.chosen.length;
  const shapes = (plot?.groups ?? []).flatMap((group, place) => state.chosen.flatMap((index, order) => {
    const method = { ...data.methods[index], dashes: [] };
    const box = Object.hasOwn(group, method.name) && group[method.name];
    if (!box) return [];
    const x = place + (order + 0.5) * width - 0.4;
    const level = (value, half) => [[x - half * width, Math.log10(value)], [x + half * width, Math.log10(value)]];
    const outline = [...level(box.first_quartile, 0.4), ...level(box.third_quartile, 0.4).reverse()];
    const title = `${method.name}: median ${shown(box.median, 3)} over ${box.runs} of ${box.of} runs`;
    return [{ method, title, fill: 0.28, points: outline }, ...[
      [...outline, outline[0]], level(box.median, 0.4), ...box.outliers.map((each) => level(each, 0.04)),
      [level(box.first_quartile, 0)[0], level(box.low, 0)[0], ...level(box.low, 0.2)],
      [level(box.third_quartile, 0)[0], level(box.high, 0)[0], ...level(box.high, 0.2)],
    ].map((points) => ({ method, title, points }))];
  }));
  if (!shapes.length) return "None of the chosen methods gives this.";
  const heights = shapes.flatMap((shape) => shape.points.map(([, y]) => y));
  drawChart(holder,
    { low: -0.5, high: data.variations.length - 0.5, ticks: [...data.variations.keys()], label: "",
      format: (place) => plot.ticks[place].join("\n") },
    { low: Math.floor(heights.reduce((a, b) => Math.min(a, b))), high: Math.floor(heights.reduce((a, b) => Math.max(a, b))) + 1,
      label: plot.label, format: (power) => `1e${power}` },
    shapes);
  return "A box holds the middle half of the runs, and a whisker reaches the last within 1.5 boxes of it.";
}

function drawPicture() {
  const [kind, holder] = [byId("kind").value, byId("profile")];
  byId("accuracy").parentNode.hidden = kind !== "box";
  byId("ratio").parentNode.hidden = kind === "box" || kind === "data";
  holder.replaceChildren();
  const note = kind === "box" ? drawBoxes(holder)
    : kind === "log-ratio" ? drawLogRatios(holder) : drawProfile(holder, kind === "performance");
  const past = completeDraws().flat(2).some((run) => run.status === "solved" && isBound(run));
  byId("profile-note").textContent = `${note} Terms: ${kind === "data" ? data.dataTerms : data.terms}.`
    + (past ? " Some of these costs may include work after the point that passed." : "");
}
