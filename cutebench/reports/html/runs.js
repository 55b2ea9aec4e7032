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
const distance = (run) => (run.above == null ? "–" : run.above > data.sameValue ? shown(run.above, 2) : "0");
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
