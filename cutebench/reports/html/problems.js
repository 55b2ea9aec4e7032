// The table of problems, with a row for all the draws of one.

const PAGE_ROWS = 25; // only one page is in the document, so that its cost does not grow with the run
const SIZES = ["problem", "n", "m"];
const runsOf = (draws, method) => draws.map((draw) => draw.runs[method.index]).filter(Boolean);
const wordsOf = (text) => text.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [];

// Any part of a problem's name will do, or the starts of words that describe one of its runs.
function matches(filter, name, runs) {
  const wanted = wordsOf(filter);
  return name.toLowerCase().includes(filter.trim().toLowerCase()) || (wanted.length > 0 && runs.some((run) => {
    const words = wordsOf(sentences(run.outcome, run.kind));
    return wanted.every((start) => words.some((word) => word.startsWith(start)));
  }));
}

function listedProblems(view) {
  const found = view.problems.filter(({ draws }) => {
    const runs = view.methods.flatMap((method) => runsOf(draws, method));
    return !draws[0].unlisted && (!view.failures || runs.some((run) => run.failed)) && matches(view.filter, draws[0].name, runs);
  });
  const sign = view.descending ? -1 : 1;
  const names = new Intl.Collator("en", { numeric: true });
  if (view.sort === "problem") return found.sort((a, b) => sign * names.compare(a.draws[0].name, b.draws[0].name));
  const method = view.methods.find(({ name }) => view.sort === `method ${name}`);
  if (!method && !SIZES.includes(view.sort)) return found;
  // A method's column goes by the share that it solved, and then by cost. What it did not run is last either way.
  const rank = ({ draws }) => {
    if (!method) return [0, 0, draws[0][view.sort] ?? Infinity];
    const runs = runsOf(draws, method);
    return [runs.length ? 0 : 1, -runs.filter(isSolved).length / runs.length, medianCost(runs, view.metric) ?? Infinity];
  };
  return found.map((problem) => [rank(problem), problem])
    .sort(([a], [b]) => a[0] - b[0] || sign * (a[1] - b[1] || a[2] - b[2] || 0)).map(([, problem]) => problem);
}

function sortableColumn(view, key, heading, meaning) {
  const order = view.sort === key && (view.descending ? "descending" : "ascending");
  const onclick = () => {
    choose({ sort: key, descending: order === "ascending" ? "on" : "", page: "" });
    byId("problems").querySelector("[aria-sort] button").focus();
  };
  return { heading, meaning, th: element("th", { "aria-sort": order }, button(onclick, heading)) };
}

function goTo(problem, draw, method) {
  choose({ problem: problem.key, draw: String(draw) });
  (byId(`story-${method?.index}`) ?? byId("detail")).scrollIntoView();
}

// Each way in which a method's draws ended unsolved, which leads to the first that ended so.
function causes(problem, method) {
  const runs = problem.draws.map((draw) => draw.runs[method.index]);
  const outcomes = runs.map((run) => run && !isSolved(run) && run.outcome);
  return [...new Set(outcomes.filter(Boolean))].map((outcome) => {
    const [first, count] = [outcomes.indexOf(outcome), outcomes.filter((each) => each === outcome).length];
    return element("div", { class: runs[first].failed ? "failure" : null, title: runs[first].why },
      button(() => goTo(problem, first, method), runs.length > 1 ? `${count} ${outcome}` : outcome));
  });
}

function problemRow({ methods, metric }, problem) {
  const { draws } = problem;
  const ranks = draws.map((draw) => standings(draw, methods));
  const wins = methods.map(({ index }) => draws.filter((draw, place) => ranks[place].contenders.includes(draw.runs[index])).length);
  const leads = wins.map((count) => count > 0 && count === Math.max(...wins));
  const passed = methods.map((method) => runsOf(draws, method).filter(isSolved));
  // As in cutebench.reports.tables.marks: a run that went on to a lower f competes with its whole cost.
  const paid = passed.map((runs) => medianCost(runs.map((run) => ({ ...run, costs: run.paid ?? run.costs })), metric));
  const bounds = passed.map((runs, column) => leads[column] && runs.some((run) => !run.paid && isBound(run, metric)));
  const best = Math.min(...paid.map((each, column) => (leads[column] ? each ?? Infinity : Infinity)));
  const rivals = paid.filter((_, column) => leads[column]);
  const lone = rivals.length > 1 && rivals.filter((each) => each != null).length === 1;
  const cells = methods.map((method, column) => {
    const [runs, solved] = [runsOf(draws, method), passed[column]];
    if (!runs.length) return element("small", {}, "not run");
    const aside = draws.length > 1 ? `${solved.length} of ${runs.length}` : solved.length && remark(runs[0]);
    const text = costText(medianCost(runs, metric), solved, metric);
    const isLeast = leads[column] && !lone && text !== "–" && medianCost(runs, metric) === best && paid[column] === best
      && !bounds.some((bound, rival) => bound && rival !== column);
    return element("td", { class: isLeast ? "best" : null },
      aside && [element("small", {}, aside), " "], solved.length && text, causes(problem, method));
  });
  const name = [button(() => goTo(problem, 0), draws[0].name), ranks.some((each) => each.apart) && " †"];
  return [name, shown(draws[0].n), shown(draws[0].m), ...cells];
}

function drawProblems(view) {
  const { methods, metric, printing } = view;
  const found = listedProblems(view);
  const page = Math.max(0, Math.min(Math.trunc(view.page) || 0, Math.ceil(found.length / PAGE_ROWS) - 1));
  const first = printing ? 0 : page * PAGE_ROWS;
  const rows = printing ? found : found.slice(first, first + PAGE_ROWS);
  const columns = [...SIZES.map((name) => sortableColumn(view, name, name, data.meanings[name])),
    ...methods.map(({ name }) => sortableColumn(view, `method ${name}`, name, "Its cost where it solved the problem, and otherwise its status."))];
  fill(byId("problems-title"), `Problems${view.variation && `, variation: ${view.variation}`} (${data.terms})`);
  fill(byId("of-cells"), metric && `Each cell is the cost '${metric.heading}', ${metric.definition}.`);
  fill(byId("problems"), table(columns, rows.map((problem) => problemRow(view, problem)), printing, SIZES.length));
  fill(byId("shown-rows"), rows.length ? `${first + 1}–${first + rows.length} of ${found.length}` : "none");
  Object.assign(byId("previous"), { disabled: page === 0, onclick: () => choose({ page: String(page - 1) }) });
  Object.assign(byId("next"), { disabled: first + PAGE_ROWS >= found.length, onclick: () => choose({ page: String(page + 1) }) });

  // On paper nothing can be chosen, so every reason is given.
  const reasons = (printing ? found : []).flatMap(({ draws }) => draws).flatMap(({ spec, runs }) =>
    methods.filter(({ index }) => runs[index]?.why).map(({ name, index }) => [`${name} on ${spec}`, runs[index].why]));
  fill(byId("all-failures"), reasons.length && [element("h3", {}, "Runs that are not solved, or went wrong after passing"), definitions(reasons)]);
}
