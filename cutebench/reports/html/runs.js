// The data, and what is said of one run. Its costs and budgets are in the order of data.metrics.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const state = {
  chosen: data.methods.map((_, index) => index),
  sort: { key: null, sign: 1 },
  page: 0,
  draws: null, // of the problem whose convergence is shown
};

const metricIndex = () => byId("metric").selectedIndex;
const shown = (value, digits) =>
  value == null ? "–" : String(Number.isInteger(value) ? value : Number(value.toPrecision(digits)));
const cost = (run) => (run?.status === "solved" ? run.costs[metricIndex()] : Infinity);
const outcome = (run) => run?.outcome ?? "not run";
const isBound = (run, metric = data.metrics[metricIndex()]) => Boolean(run.doubt || (run.past && metric?.counts.iterations));
// A cost of these runs: a dash if it is not known, and marked if it goes past the point that passed.
const costText = (value, runs, metric) =>
  (runs.some((run) => run.doubt) ? "–" : (value != null && runs.some((run) => isBound(run, metric)) ? "≤ " : "") + shown(value, 3));
const median = (values) => {
  const sorted = [...values].sort((a, b) => a - b);
  return sorted.length ? (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2 : null;
};

// Each problem's draws, under the chosen variation.
function folded() {
  const shownProblems = data.problems.filter((problem) => problem.variation === byId("variation").selectedIndex);
  const groups = new Map();
  for (const problem of shownProblems) {
    const key = `${problem.name} ${problem.n} ${problem.m}`;
    groups.set(key, [...(groups.get(key) ?? []), problem]);
  }
  return [...groups.values()];
}

// What is worth saying of a point beside its cost: nothing, for a minimizer at the best known f.
function remark(run) {
  const above = data.test !== "decrease" && Number(run?.above);
  const words = [run?.kind !== "minimizer" && run?.kind, above && (above > 0 ? "+" : "") + run.above, run?.mishap && `(${run.mishap})`];
  const text = words.filter(Boolean).join(" ");
  return text ? [element("small", {}, text), " "] : [];
}

// The same rules as cutebench.scoring.objective, for the chosen methods.
function standings(runs) {
  const solved = runs.filter((run) => run?.status === "solved");
  const worse = (run) => run.lower?.some((index) => state.chosen.includes(index));
  return { apart: solved.some(worse), contenders: solved.filter((run) => run.kind !== "saddle" && !worse(run)) };
}
