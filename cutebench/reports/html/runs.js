// What is said of one run. Its costs and budgets are in the order of data.metrics.

const isSolved = (run) => run.status === "solved";
const cost = (run, metric) => (isSolved(run) ? run.costs[metric?.index] ?? null : Infinity);
const isBound = (run, metric) => Boolean(run.doubt || (run.past && metric?.counts.iterations));
// A cost of these runs: a dash if it is not known, and marked if it goes past the point that passed.
const costText = (value, runs, metric) =>
  (runs.some((run) => run.doubt) ? "–" : (value != null && runs.some((run) => isBound(run, metric)) ? "≤ " : "") + shown(value));

function medianCost(runs, metric) {
  const sorted = runs.map((run) => cost(run, metric)).filter(Number.isFinite).sort((a, b) => a - b);
  return sorted.length ? (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2 : null;
}

// What is worth saying of a point beside its cost: nothing, for a minimizer at the best known f.
function remark(run) {
  const above = data.test !== "decrease" && Number(run.above);
  const kind = run.kind !== "minimizer" && !run.outcome.includes(run.kind) && run.kind;
  return sentences(kind, above && (above > 0 ? "+" : "") + run.above, run.mishap && `(${run.mishap})`);
}

// The same rules as cutebench.scoring.objective, for these methods on one draw.
function standings(draw, methods) {
  const solved = methods.map(({ index }) => draw.runs[index]).filter((run) => run && isSolved(run));
  const worse = (run) => methods.some(({ index }) => run.lower?.includes(index));
  return { apart: solved.some(worse), contenders: solved.filter((run) => run.kind !== "saddle" && !worse(run)) };
}
