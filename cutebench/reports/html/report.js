// The report's sections. A run's costs and budgets are in the order of data.metrics.

const PAGE_ROWS = 25; // only one page is in the document, so that its cost does not grow with the run
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const state = {
  chosen: data.methods.map((_, index) => index),
  sort: { key: null, sign: 1 },
  page: 0,
  problem: data.problems[0],
};

const metricIndex = () => byId("metric").selectedIndex;
const shown = (value, digits) =>
  value == null ? "–" : String(Number.isInteger(value) ? value : Number(value.toPrecision(digits)));
const cost = (run) => (run?.status === "solved" ? run.costs[metricIndex()] : Infinity);
const outcome = (run) => run?.outcome ?? "not run";
const distance = (run) => (run.above == null ? "–" : run.above > data.sameValue ? shown(run.above, 2) : "0");

// What is worth saying of a point beside its cost: nothing, for a minimizer at the best known f.
function remark(run) {
  const words = [run?.kind !== "minimizer" && run?.kind, run?.above > data.sameValue && `+${distance(run)}`];
  const text = words.filter(Boolean).join(" ");
  return text ? [element("small", {}, text), " "] : [];
}

// The same rules as cutebench.reports.outcomes, for the chosen methods.
function standings(runs) {
  const solved = runs.filter((run) => run?.status === "solved");
  const least = Math.min(...solved.map((run) => run.f ?? Infinity));
  const worse = (run) => run.f != null && run.f - least > data.sameValue * Math.max(1, Math.abs(least));
  return { apart: solved.some(worse), contenders: solved.filter((run) => run.kind !== "saddle" && !worse(run)) };
}

function fillTable(id, headings, rows) {
  const cell = (tag) => (content) =>
    content.tagName?.toLowerCase() === tag ? content : element(tag, {}, ...[content].flat());
  byId(id).replaceChildren(
    element("thead", {}, element("tr", {}, ...headings.map(cell("th")))),
    element("tbody", {}, ...rows.map((row) => element("tr", {}, ...row.map(cell("td"))))));
}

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
  values.filter((value) => value < Infinity).sort((a, b) => a - b).forEach((value, index) => {
    const x = Math.max(low, Math.log2(value));
    points.push([x, index / values.length], [x, (index + 1) / values.length]);
  });
  return [...points, [high, points.at(-1)[1]]].filter(([x], index, all) => x > low || all[index + 1][0] > low);
}

function drawProfile() {
  const performance = byId("kind").value === "performance";
  const metric = data.metrics[metricIndex()];
  const complete = data.problems.map((problem) => state.chosen.map((index) => problem.runs[index]))
    .filter((runs) => runs.length && !runs.includes(null));
  const rows = metric ? complete.map(performance ? ratios : budgets) : [];
  if (!rows.length || rows.includes(null)) {
    byId("profile").replaceChildren();
    byId("profile-note").textContent = rows.length
      ? "One of the chosen methods does not give what this profile needs."
      : "No problem was run by all of the chosen methods.";
    return;
  }
  const logs = rows.flat().map(Math.log2).filter(Number.isFinite);
  const low = performance || !logs.length ? 0 : Math.ceil(logs.reduce((a, b) => Math.min(a, b)) - 1);
  const high = low + Math.max(1, 1.05 * (logs.reduce((a, b) => Math.max(a, b), low) - low));
  drawChart(byId("profile"),
    { low, high, label: performance ? "ratio to the best" : `${metric.heading} / (n + 1)`,
      format: (power) => (power < 0 ? `1/${2 ** -power}` : String(2 ** power)) },
    { low: 0, high: 1, ticks: [0, 0.2, 0.4, 0.6, 0.8, 1], label: "share of problems", format: String },
    state.chosen.map((index, column) =>
      ({ method: data.methods[index], points: steps(rows.map((row) => row[column]), low, high) })));
  const omitted = data.problems.length - rows.length;
  byId("profile-note").textContent = `${rows.length} problems, by ${metric.meaning}.`
    + (omitted ? ` ${omitted} that not all of the chosen methods ran are left out.` : "")
    + (performance ? "" : ` Converged is within τ = ${data.tau} of the best feasible f in this report.`);
}

function visibleProblems() {
  const wanted = byId("filter").value.trim().toLowerCase();
  const found = data.problems.filter((problem) => {
    const outcomes = state.chosen.map((index) => outcome(problem.runs[index]));
    const kinds = state.chosen.map((index) => problem.runs[index]?.kind ?? "");
    return (!byId("failures").checked || outcomes.some((each) => each !== "solved"))
      && (problem.spec.toLowerCase().includes(wanted) || [...outcomes, ...kinds].some((each) => each.startsWith(wanted)));
  });
  const { key, sign } = state.sort;
  if (key === null) return found;
  const names = new Intl.Collator("en", { numeric: true });
  const value = (problem) => (typeof key === "number" ? cost(problem.runs[key]) : problem[key]) ?? Infinity;
  return found.sort((a, b) => sign * (key === "spec" ? names.compare(a.spec, b.spec) : value(a) - value(b) || 0));
}

function sortableHeading(key, text) {
  const order = state.sort.key !== key ? null : state.sort.sign > 0 ? "ascending" : "descending";
  const onclick = () => {
    state.sort = { key, sign: order === "ascending" ? -1 : 1 };
    drawProblems(0);
    byId("problems").querySelector("[aria-sort] button").focus();
  };
  return element("th", { "aria-sort": order }, element("button", { onclick }, text));
}

function problemRow(problem) {
  const runs = state.chosen.map((index) => problem.runs[index]);
  const { apart, contenders } = standings(runs);
  const best = Math.min(...contenders.map((run) => cost(run) ?? Infinity));
  const onclick = () => {
    state.problem = problem;
    drawDetail();
    byId("detail").scrollIntoView({ block: "nearest" });
  };
  const cells = runs.map((run) => (run?.status === "solved"
    ? element("td", { class: contenders.includes(run) && cost(run) === best ? "best" : null },
      ...remark(run), shown(cost(run), 3))
    : element("td", { class: "failure", title: run?.message }, ...remark(run), outcome(run))));
  const name = [element("button", { onclick }, problem.spec), apart ? " †" : ""];
  return [name, shown(problem.n), shown(problem.m), ...cells];
}

function drawProblems(page) {
  const found = visibleProblems();
  const first = page * PAGE_ROWS;
  const rows = found.slice(first, first + PAGE_ROWS);
  const headings = [["spec", "problem"], ["n", "n"], ["m", "m"],
    ...state.chosen.map((index) => [index, data.methods[index].name])];
  fillTable("problems", headings.map((each) => sortableHeading(...each)), rows.map(problemRow));
  state.page = page;
  byId("page").textContent = rows.length ? `${first + 1}–${first + rows.length} of ${found.length}` : "none";
  byId("previous").disabled = page === 0;
  byId("next").disabled = first + PAGE_ROWS >= found.length;
}

function drawDetail() {
  const runs = state.chosen.map((index) => ({ method: data.methods[index], run: state.problem.runs[index] }))
    .filter(({ run }) => run);
  const curves = runs.map(({ method, run }) => ({ method, points: run.curve })).filter(({ points }) => points.length);
  const points = curves.flatMap((curve) => curve.points);
  const errors = points.map(([, error]) => error);
  byId("detail-title").textContent = `Convergence on ${state.problem.spec}`;
  byId("detail-note").textContent = state.problem.best == null ? ""
    : `The best known f is ${shown(state.problem.best, 8)}. Δf is (f − best) / max(1, |best|).`;
  if (!points.length) byId("convergence").replaceChildren("These runs have no history.");
  else {
    drawChart(byId("convergence"),
      { low: 0, high: Math.max(1, ...points.map(([iteration]) => iteration)), label: "iteration", format: String },
      { low: Math.floor(Math.min(...errors)), high: Math.floor(Math.max(...errors)) + 1,
        label: "max(infeasibility, stationarity)", format: (power) => `1e${power}` },
      curves);
  }
  fillTable("runs", ["method", "status", "kind", "f", "Δf", ...data.metrics.map((metric) => metric.heading), "message"],
    runs.map(({ method, run }) => [[swatch(method), method.name], outcome(run), run.kind ?? "–",
      shown(run.f, 8), distance(run), ...run.costs.map((each) => shown(each, 3)), run.message]));
}

function drawAll() {
  drawProfile();
  drawProblems(0);
  drawDetail();
}

fillTable("summary", data.summary.headings, data.summary.rows);
byId("summary-note").textContent = data.summary.notes.join(" ");
byId("metric").append(...data.metrics.map((metric) =>
  element("option", { value: metric.name, selected: metric.name === "derivatives" ? "" : null }, metric.meaning)));
byId("methods").append(...data.methods.map((method) =>
  element("label", {}, element("input", { type: "checkbox", checked: "" }), swatch(method), method.name)));
byId("repeat").append(...data.commands.map((command) => element("pre", { tabindex: 0 }, command)));
for (const [title, facts] of Object.entries(data.facts)) {
  const items = facts.flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]);
  if (facts.length) byId("repeat").append(element("h3", {}, title), element("dl", {}, ...items));
}

byId("methods").onchange = () => {
  state.chosen = [...byId("methods").querySelectorAll("input")].flatMap((box, index) => (box.checked ? [index] : []));
  drawAll();
};
byId("kind").onchange = drawProfile;
byId("metric").onchange = drawAll;
byId("filter").oninput = byId("failures").onchange = () => drawProblems(0);
byId("previous").onclick = () => drawProblems(state.page - 1);
byId("next").onclick = () => drawProblems(state.page + 1);
window.onresize = () => {
  drawProfile();
  drawDetail();
};
drawAll();
