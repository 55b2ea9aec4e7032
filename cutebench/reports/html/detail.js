// One draw of one problem: its convergence, its runs' measures, and why those that failed did.

const LEAST_DRAWN = 1e-17;

// `plot.curves` holds, for each method, its points as [cost, value], or the reason why it has none.
function convergence({ methods, width }, plot) {
  const all = methods.map((method) => ({ method, points: plot.curves[method.index] ?? "it was not run" }));
  const curves = all.filter(({ points }) => Array.isArray(points));
  const reasons = all.filter((curve) => !curves.includes(curve))
    .map(({ method, points }) => `${method.name} has no curve of ${plot.label}, since ${points}.`);
  if (!curves.length) return note(sentences(reasons) || "Choose a method.");
  const points = curves.flatMap((curve) => curve.points);
  const logs = points.filter(([, value]) => value > 0).map(([, value]) => Math.log10(Math.max(value, LEAST_DRAWN)));
  const foot = Math.floor(logs.length ? least(logs) : 0) - 1;
  const height = (value) => (value > 0 ? Math.log10(Math.max(value, LEAST_DRAWN)) : foot);
  const figure = chart({
    width,
    x: { low: 0, high: greatest(points.map(([spent]) => spent), 1), label: data.convergenceCost, format: String },
    y: { ...decades(points.map(([, value]) => height(value)), plot.label), format: (power) => (power === foot ? "0" : powerOfTen(power)) },
    shapes: curves.flatMap(({ method, points: own }) => {
      const drawn = own.map(([spent, value]) => [spent, height(value)]);
      return [{ method, points: drawn }, drawn.length > 1 && { method, points: drawn.slice(-1) }].filter(Boolean);
    }),
    places: points.map(([spent]) => spent),
    read: (at) => [`At ${at}:`, ...curves.map(({ method, points: own }) => {
      const [spent, value] = own.findLast(([each]) => each <= at) ?? [at, null];
      return [named(method), `: ${shown(value)}${spent === at ? "" : ` (at ${spent})`}`];
    })],
  });
  return [figure, reasons.length && note(sentences(reasons))];
}

function story(method, run, printing) {
  const log = data.logs[run.log];
  return element("div", { id: `story-${method.index}`, class: "story" },
    element("h3", {}, named(method), `: ${run.outcome}`),
    element("p", {}, run.why),
    log && folding("What it printed, and any traceback", printing || run.status === "crashed", element("pre", { tabindex: 0 }, log)),
    run.command && [note("To repeat it:"), element("pre", {}, run.command)]);
}

function drawDetail(view) {
  const { draw, problem, printing } = view;
  const runs = view.methods.map((method) => ({ method, run: draw.runs[method.index] })).filter(({ run }) => run);
  const onchange = (event) => {
    choose({ draw: String(event.target.selectedIndex) });
    byId("draws").querySelector("select").focus();
  };
  fill(byId("detail-title"), `Convergence on ${draw.spec}`);
  fill(byId("draws"), problem.draws.length > 1 && element("label", {}, "Draw ", element("select", { onchange },
    problem.draws.map((each) => element("option", { selected: each === draw }, each.spec)))));
  fill(byId("convergence"), draw.plots.map((plot) => convergence(view, plot)));

  const column = (heading) => ({ heading, meaning: data.meanings[heading], words: heading === "status" });
  const measures = data.measures.filter((name) => runs.some(({ run }) => name in run.measures));
  const byMethod = (headings, cells) => runs.length &&
    table(["method", ...headings].map(column), runs.map(({ method, run }) => [named(method), ...cells(run)]), printing);
  fill(byId("runs"),
    byMethod(["status", "kind", "f", "Δf", ...measures],
      (run) => [run.outcome, run.kind ?? "–", shown(run.f, 8), run.above, ...measures.map((name) => shown(run.measures[name]))]),
    byMethod(data.metrics.map((metric) => metric.heading),
      (run) => run.costs.map((each, place) => costText(each, [run], data.metrics[place]))));
  fill(byId("detail-note"), sentences(draw.best != null && `The best known f is ${shown(draw.best, 8)}.`,
    "A solved run's costs are up to the point that passed, or under --stop own are those of the whole run.",
    `A curve has at most ${data.mostPoints} of its run's points, and a ring at the last. Terms: ${data.terms}.`));
  fill(byId("stories"), runs.filter(({ run }) => run.why).map(({ method, run }) => story(method, run, printing)));
}
