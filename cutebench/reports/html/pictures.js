// Profiles, log-ratios and box plots of the chosen methods. Each gives the note to stand under it.

const RESAMPLES = 400;
const BAND_POINTS = 50;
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
  return runs.map((run) => run.budgets[metricIndex()] ?? Infinity);
}

function steps(values, low, high) {
  const points = [[low, 0]];
  values.filter((value) => Math.log2(value) <= high).sort((a, b) => a - b).forEach((value, index) => {
    const x = Math.max(low, Math.log2(value));
    points.push([x, index / values.length], [x, (index + 1) / values.length]);
  });
  return [...points, [high, points.at(-1)[1]]].filter(([x], index, all) => x > low || all[index + 1][0] > low);
}

// The outline of a 95% band. `problems` holds the values of each problem's draws.
function band(problems, low, high) {
  const places = Array.from({ length: BAND_POINTS + 1 }, (_, index) => low + ((high - low) * index) / BAND_POINTS);
  const within = problems.map((values) => places.map((x) => values.filter((each) => Math.log2(each) <= x).length));
  let seed = 1;
  const samples = Array.from({ length: RESAMPLES }, () => {
    const picks = problems.map(() => Math.floor(((seed = (seed * 48271) % 2147483647) / 2147483647) * problems.length));
    const draws = picks.reduce((sum, pick) => sum + problems[pick].length, 0);
    return places.map((_, place) => picks.reduce((sum, pick) => sum + within[pick][place], 0) / draws);
  });
  const end = (share) => places.map((x, place) =>
    [x, samples.map((sample) => sample[place]).sort((a, b) => a - b)[Math.floor(share * RESAMPLES)]]);
  return [...end(0.025), ...end(0.975).reverse()];
}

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
  const banded = rows.length > problems.length && problems.length > 1;
  const lines = state.chosen.map((index, column) => ({ method: data.methods[index], column }));
  const unit = rows.length > problems.length ? "draws" : "problems";
  drawChart(holder,
    { low, high, label: performance ? "ratio to the best" : `${metric.heading} / (n + 1)`, format: powerOfTwo },
    { low: 0, high: 1, ticks: [0, 0.2, 0.4, 0.6, 0.8, 1], label: `share of ${unit}`, format: String },
    [...(banded ? lines : []).map(({ method, column }) =>
      ({ method, fill: 0.14, points: band(problems.map((draws) => draws.map((row) => row[column])), low, high) })),
    ...lines.map(({ method, column }) => ({ method, points: steps(rows.map((row) => row[column]), low, high) }))]);
  const omitted = folded().flat().length - rows.length;
  return `${rows.length} ${unit}, by ${metric.meaning}.`
    + (banded ? " A band is a 95% interval, from resampling the problems." : "")
    + (omitted ? ` ${omitted} that not all of the chosen methods ran are left out.` : "")
    + (performance ? "" : ` Converged is within τ = ${data.tau} of the best feasible f in this report.`);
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
      format: (place) => data.variations[place].replaceAll(",", "\n") },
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
  byId("profile-note").textContent = kind === "box" ? drawBoxes(holder)
    : kind === "log-ratio" ? drawLogRatios(holder) : drawProfile(holder, kind === "performance");
}
