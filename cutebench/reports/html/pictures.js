// Profiles, log-ratios and box plots of the chosen methods. Each gives {figure, says}, or says why it has none.

const BAND_POINTS = 100;
const BARS_EACH = 5;

// The same rules as cutebench.reports.profiles.curves; null stands for a cost that is not known.
function ratios(runs, metric) {
  const costs = runs.map((run) => cost(run, metric));
  if (costs.includes(null)) return costs;
  const best = Math.min(...costs);
  const shift = best === 0 ? metric.unit : 0;
  return costs.map((each) => (each < Infinity ? (each + shift) / (best + shift) : Infinity));
}

function budgets(runs, metric) {
  if (data.test !== "common" && metric.counts.stats) return runs.map(() => null);
  return runs.map((run) => (run.budgets ? (run.budgets.length ? run.budgets[metric.index] : Infinity) : null));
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

// For each problem, the `measure` of the chosen methods on those of its draws that they all ran.
function compared({ problems, methods, metric }, measure) {
  if (!metric) return { fault: "No run gives a cost." };
  const runsOn = (draw) => methods.map(({ index }) => draw.runs[index]);
  const complete = problems.map(({ draws }) => draws.filter((draw) => !runsOn(draw).includes(null))).filter((draws) => draws.length);
  const draws = complete.flat();
  const values = complete.map((each) => each.map((draw) => measure(runsOn(draw), metric)));
  const rows = values.flat();
  const lacking = methods.filter((_, column) => rows.some((row) => row[column] === null)).map(({ name }) => name);
  const needs = `the cost '${metric.heading}'` + (measure === budgets ? " along the runs, or n," : "");
  const omitted = problems.flatMap((each) => each.draws).length - draws.length;
  const unit = problems.some((each) => each.draws.length > 1) ? "draw" : "problem";
  const past = draws.flatMap(runsOn).some((run) => isSolved(run) && isBound(run, metric));
  return {
    values, rows, draws, unit,
    fault: !draws.length ? "No problem was run by all of the chosen methods."
      : lacking.length && `There is no picture, since ${needs} is not known for ${lacking.join(", ")}. Choose another cost, or other methods.`,
    caveats: [omitted && `Left out: ${counted(omitted, unit)} that not all of the chosen methods ran.`,
      past && "Some of these costs may include work after the point that passed."],
  };
}

function profile(view) {
  const { methods, metric, width } = view;
  const performance = view.kind === "performance";
  const { values, rows, unit, fault, caveats } = compared(view, performance ? ratios : budgets);
  if (fault) return { says: fault };
  const logs = rows.flat().map(Math.log2).filter(Number.isFinite);
  const low = performance || !logs.length ? 0 : Math.ceil(least(logs) - 1);
  const high = (performance && view.widest) || low + Math.max(1, 1.05 * (greatest(logs, low) - low));
  const banded = rows.length > values.length && values.length >= data.fewest;
  const shaded = methods.length <= data.mostShaded;
  const intervals = (banded ? methods : []).flatMap((method, column) => {
    const own = values.map((draws) => draws.map((row) => row[column]));
    return shaded ? [{ method, fill: 0.14, points: band(own, low, high) }]
      : bars(own, low, high, (column + 0.5) / methods.length).map((points) => ({ method, fill: 0.55, points }));
  });
  const x = { low, high, label: metric.meaning + (performance ? ", as a ratio to the best" : " / (n + 1)"), format: powerOfTwo };
  const total = counted(rows.length, unit) + (unit === "draw" ? ` of ${counted(values.length, "problem")}` : "");
  const figure = chart({
    width, x,
    y: { low: 0, high: 1, ticks: [0, 0.2, 0.4, 0.6, 0.8, 1], label: `share of ${total}`, format: String },
    shapes: [...intervals, ...methods.map((method, column) => ({ method, points: steps(rows.map((row) => row[column]), low, high) }))],
    places: [...wholeTicks(x, 64), high, ...logs],
    read: (at) => [`Within ${shown(2 ** at)}:`, ...methods.map((method, column) => {
      const count = rows.filter((row) => Math.log2(row[column]) <= at).length;
      return [named(method), `: ${count} of ${rows.length} (${shown(count / rows.length, 2)})`];
    })],
  });
  const beyond = logs.filter((each) => each > high).length;
  const byDecrease = data.test === "decrease" || (!performance && !data.test);
  return { figure, says: sentences(`${total}, by ${metric.heading}.`, caveats,
    rows.flat().every((each) => each === Infinity) && "No run is solved, so every curve lies at 0.",
    banded && `A ${shaded ? "band" : "bar"} is a 95% interval.`,
    beyond && `The axis ends before ${counted(beyond, "solved run")}.`,
    byDecrease && `Solved means a feasible f ≤ f_L + τ·(f(x0) − f_L), where ${data.least.replace("shown", "in this report")}.`) };
}

function logRatios(view) {
  const { methods, metric, width } = view;
  if (methods.length !== 2) return { says: "A log-ratio is of two methods. Choose two." };
  const { rows, draws, unit, fault, caveats } = compared(view, ratios);
  if (fault) return { says: fault };
  const sorted = rows.map(([a, b], place) => ({ log: Math.log2(a) - Math.log2(b), spec: draws[place].spec }))
    .filter(({ log }) => !Number.isNaN(log)).sort((a, b) => a.log - b.log || 0);
  const logs = sorted.map(({ log }) => log);
  const ties = logs.filter((log) => log === 0).length;
  const apart = [ties && `They tie on ${counted(ties, unit)}.`, caveats,
    rows.length > logs.length && `Left out: ${counted(rows.length - logs.length, unit)} that neither solves.`].flat();
  if (ties === logs.length) return { says: sentences("There is no bar to draw.", apart) };
  const limit = view.widest ?? greatest(logs.filter(Number.isFinite).map((log) => 1.1 * Math.abs(log)), 1);
  const shapes = [-1, 1].flatMap((sign, side) => [true, false].flatMap((finite) => {
    const tops = logs.flatMap((each, place) => (sign * each > 0 && Number.isFinite(each) === finite
      ? [place + 0.5, place + 1.5].map((x) => [x, sign * Math.min(Math.abs(each), limit)]) : []));
    return tops.length ? [{ method: methods[side], fill: finite ? 1 : 0.4, points: [[tops[0][0], 0], ...tops, [tops.at(-1)[0], 0]] }] : [];
  }));
  const figure = chart({
    width, shapes,
    x: { low: 0.5, high: logs.length + 0.5, label: `${unit}s, sorted by ratio`, format: String },
    y: { low: -limit, high: limit, label: `ratio of ${metric.meaning}`, format: powerOfTwo },
    places: logs.map((_, place) => place + 1),
    read: (at) => {
      const { log, spec } = sorted[at - 1];
      return [`${spec}: ${Number.isFinite(log) ? `ratio ${shown(2 ** log)}` : `only ${methods[log < 0 ? 0 : 1].name} solves it`}`];
    },
  });
  const cut = logs.filter((log) => Number.isFinite(log) && Math.abs(log) > limit).length;
  return { figure, says: sentences(`Below 1 ${methods[0].name} is cheaper, and above it ${methods[1].name}.`,
    "A pale bar is a run that only one solves.", cut && `The axis cuts ${counted(cut, "bar")} short.`, apart) };
}

const BOX_FIGURES = {
  low: "The least value within 1.5 boxes of the box, on the logarithmic scale.",
  first_quartile: "A quarter of the runs lie below it.",
  median: "Half of the runs lie below it.",
  third_quartile: "A quarter of the runs lie above it.",
  high: "The greatest value within 1.5 boxes of the box.",
};

function boxShapes(method, box, y) {
  const at = (value, offset = 0) => [Math.log10(value), y + offset];
  const upright = (value, half) => [at(value, -half), at(value, half)];
  const outline = [...upright(box.first_quartile, 0.3), ...upright(box.third_quartile, 0.3).reverse()];
  const lines = [[...outline, outline[0]], upright(box.median, 0.3), ...box.outliers.map((each) => [at(each)]),
    [at(box.first_quartile), at(box.low), ...upright(box.low, 0.15)], [at(box.third_quartile), at(box.high), ...upright(box.high, 0.15)]];
  return [{ method, fill: 0.28, points: outline }, ...lines.map((points) => ({ method: { ...method, dashes: [] }, points }))];
}

// Each variation has a panel, with a row for each method, and a table of its figures.
function boxes({ methods, metric, accuracy, width, printing }) {
  const ofCost = accuracy === "metric";
  const plot = data.boxes[ofCost ? metric?.name : accuracy];
  const panels = data.variations.map((title, variation) => ({ title, rows: methods.map((method) => ({
    method,
    box: plot?.groups[variation][method.index],
    of: data.problems.filter((problem) => problem.variation === variation && problem.runs[method.index]).length,
  })).filter(({ of }) => of) })).filter(({ rows }) => rows.length);
  const all = panels.flatMap(({ rows }) => rows);
  const logs = all.flatMap(({ box }) => (box ? [box.low, box.high, ...box.outliers] : [])).map(Math.log10);
  const reason = ofCost ? "not solved, or without this cost" : "without a point, or without this measure of it";
  const omitted = all.reduce((sum, { box, of }) => sum + of - (box?.runs ?? 0), 0);
  const leftOut = omitted && `Left out: ${counted(omitted, "run")} ${reason}.`;
  if (!logs.length) return { says: sentences("There is no box to draw.", leftOut) };
  const columns = [{ heading: "method", meaning: data.meanings.method }, { heading: "runs", meaning: "The runs in the box, of all that the method made." },
    { heading: "left out", meaning: `The runs ${reason}.` },
    ...Object.entries(BOX_FIGURES).map(([name, meaning]) => ({ heading: name.replace("_", " "), meaning }))];
  const share = ({ box, of }) => `${box?.runs ?? 0} of ${of}`;
  const figure = panels.map(({ title, rows }) => [
    data.variations.length > 1 && element("h3", {}, title || "as given"),
    !rows.some(({ box }) => box) ? note(`There is no box, since all these runs are ${reason}.`) : chart({
      width, height: 28 + 36 * rows.length, x: decades(logs, plot.label),
      y: { low: rows.length - 0.5, high: -0.5, ticks: [...rows.keys()], label: "runs in the box, in the table's order", format: (place) => share(rows[place]) },
      shapes: rows.flatMap(({ method, box }, place) => (box ? boxShapes(method, box, place) : [])),
    }),
    table(columns, rows.map((row) => [named(row.method), share(row), shown(row.of - (row.box?.runs ?? 0)),
      ...Object.keys(BOX_FIGURES).map((name) => shown(row.box?.[name]))]), printing),
  ]);
  return { figure, says: sentences("A box holds the middle half of the runs, and a whisker reaches the last within 1.5 boxes of it.",
    `Zero is drawn at ${shown(ofCost ? metric.unit / 2 : data.leastAccuracy)}.`, leftOut) };
}

function drawPicture(view) {
  byId("accuracy").parentNode.hidden = view.kind !== "box";
  byId("ratio").parentNode.hidden = view.kind === "box" || view.kind === "data";
  const picture = { box: boxes, "log-ratio": logRatios }[view.kind] ?? profile;
  const { figure, says } = view.methods.length ? picture(view) : { says: "Choose a method." };
  const variation = view.variation && (view.kind === "box" ? "All variations are shown." : `Variation: ${view.variation}.`);
  fill(byId("profile"), figure);
  fill(byId("profile-note"), sentences(says, variation, `Terms: ${view.kind === "data" ? data.dataTerms : data.terms}.`));
}
