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
  return sentences(kind, above && (above > 0 ? "+" : "") + run.above, run.after && `(${run.after})`);
}

// The same rules as Results.contenders and Results.end_apart, for these methods on one draw.
function standings(draw, methods) {
  const ran = methods.map(({ index }) => index).filter((index) => draw.runs[index]);
  const verified = ran.filter((index) => !draw.runs[index].unverified);
  const rivals = verified.length ? verified : ran;
  const solved = (among) => among.map((index) => draw.runs[index]).filter(isSolved);
  const isWorse = (run, among) => among.some((index) => run.lower?.includes(index));
  return {
    apart: solved(ran).some((run) => isWorse(run, ran)),
    contenders: solved(rivals).filter((run) => run.kind !== "saddle" && !isWorse(run, rivals)),
  };
}
