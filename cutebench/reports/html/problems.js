// The table of problems, with a row for all the draws of one, and the convergence of one draw.

const PAGE_ROWS = 25; // only one page is in the document, so that its cost does not grow with the run
const runsOf = (draws, index) => draws.map((draw) => draw.runs[index]);
const medianCost = (runs) => median(runs.map(cost).filter((each) => each != null && each < Infinity));

function visibleProblems() {
  const wanted = byId("filter").value.trim().toLowerCase();
  const found = folded().filter((draws) => {
    const runs = state.chosen.flatMap((index) => runsOf(draws, index));
    const words = runs.flatMap((run) => [outcome(run), run?.kind ?? ""]);
    return !draws[0].unlisted && (!byId("failures").checked || runs.some((run) => run?.status !== "solved"))
      && (draws[0].name.toLowerCase().includes(wanted) || words.some((each) => each.startsWith(wanted)));
  });
  const { key, sign } = state.sort;
  if (key === null) return found;
  const names = new Intl.Collator("en", { numeric: true });
  const value = (draws) => (typeof key === "number" ? medianCost(runsOf(draws, key)) : draws[0][key]) ?? Infinity;
  return found.sort((a, b) =>
    sign * (key === "spec" ? names.compare(a[0].name, b[0].name) : value(a) - value(b) || 0));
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

function problemRow(draws) {
  const ranks = draws.map((draw) => standings(state.chosen.map((index) => draw.runs[index])));
  const columns = state.chosen.map((index) => runsOf(draws, index));
  const wins = columns.map((runs) => runs.filter((run, draw) => ranks[draw].contenders.includes(run)).length);
  const leads = wins.map((count) => count > 0 && count === Math.max(...wins));
  const passed = columns.map((runs) => runs.filter((run) => run?.status === "solved"));
  // As in cutebench.reports.tables.marks: a run that went on to a lower f competes with its whole cost.
  const paid = passed.map((runs) => medianCost(runs.map((run) => ({ ...run, costs: run.paid ?? run.costs }))));
  const bounds = passed.map((runs, column) => leads[column] && runs.some((run) => !run.paid && isBound(run)));
  const best = Math.min(...paid.map((each, column) => (leads[column] ? each ?? Infinity : Infinity)));
  const rivals = paid.filter((_, column) => leads[column]);
  const lone = rivals.length > 1 && rivals.filter((each) => each != null).length === 1;
  const cells = columns.map((runs, column) => {
    const solved = passed[column].length;
    const aside = draws.length > 1 ? [element("small", {}, `${solved} of ${runs.filter(Boolean).length}`), " "] : remark(runs[0]);
    const text = costText(medianCost(runs), passed[column]);
    const least = leads[column] && !lone && text !== "–" && medianCost(runs) === best && paid[column] === best
      && !bounds.some((bound, rival) => bound && rival !== column);
    return solved
      ? element("td", { class: least ? "best" : null }, ...aside, text)
      : element("td", { class: "failure", title: runs[0]?.message }, ...aside, outcome(runs[0]));
  });
  const onclick = () => {
    chooseProblem(draws);
    byId("detail").scrollIntoView({ block: "nearest" });
  };
  const name = [element("button", { onclick }, draws[0].name),
    ranks.some((each) => each.apart) ? " †" : ""];
  return [name, shown(draws[0].n), shown(draws[0].m), ...cells];
}

function drawProblems(page) {
  const found = visibleProblems();
  const first = page * PAGE_ROWS;
  const rows = found.slice(first, first + PAGE_ROWS);
  const headings = [["spec", "problem"], ["n", "n"], ["m", "m"],
    ...state.chosen.map((index) => [index, data.methods[index].name])];
  fillTable(byId("problems"), headings.map((each) => sortableHeading(...each)), rows.map(problemRow));
  byId("only").textContent = data.only ?? "";
  state.page = page;
  byId("page").textContent = rows.length ? `${first + 1}–${first + rows.length} of ${found.length}` : "none";
  byId("previous").disabled = page === 0;
  byId("next").disabled = first + PAGE_ROWS >= found.length;
}

function chooseProblem(draws) {
  state.draws = draws;
  byId("draw").replaceChildren(...draws.map((draw) => element("option", {}, draw.spec)));
  byId("draw").parentNode.hidden = draws.length < 2;
  drawDetail();
}

function drawDetail() {
  const problem = state.draws[byId("draw").selectedIndex];
  const runs = state.chosen.map((index) => ({ method: data.methods[index], run: problem.runs[index] }))
    .filter(({ run }) => run);
  const curves = runs.map(({ method, run }) => ({ method, points: run.curve })).filter(({ points }) => points.length);
  const points = curves.flatMap((curve) => curve.points);
  const errors = points.map(([, error]) => error);
  byId("detail-title").textContent = `Convergence on ${problem.spec}`;
  byId("detail-terms").textContent = `Terms: ${data.terms}.`;
  byId("detail-note").textContent = problem.best == null ? ""
    : `The best known f is ${shown(problem.best, 8)}. Δf is (f − best) / max(1, |best|).`;
  if (!points.length) byId("convergence").replaceChildren("These runs have no history.");
  else {
    drawChart(byId("convergence"),
      { low: 0, high: Math.max(1, ...points.map(([spent]) => spent)), label: data.convergence.x, format: String },
      { low: Math.floor(Math.min(...errors)), high: Math.floor(Math.max(...errors)) + 1,
        label: data.convergence.y, format: (power) => `1e${power}` },
      curves);
  }
  fillTable(byId("runs"), ["method", "status", "kind", "f", "Δf", ...data.metrics.map((metric) => metric.heading), "message"],
    runs.map(({ method, run }) => [[swatch(method), method.name], outcome(run), run.kind ?? "–",
      shown(run.f, 8), run.above, ...run.costs.map((each, place) => costText(each, [run], data.metrics[place])), run.message]));
}
