// The controls hold all that can be chosen, and the page's address holds a copy of them.
// Whatever draws is given the view that is read from them, and keeps no state of its own.

const data = JSON.parse(byId("data").textContent);
const PRINTED_WIDTH = 640;

const controls = () => [...byId("controls").elements].filter((control) => control.name);
const valueOf = (control) => (control.type === "checkbox" ? (control.checked ? "on" : "") : control.value);
const controlValues = () => Object.fromEntries(controls().map((control) => [control.name, valueOf(control)]));

// A value that a list does not offer, as in an address from an older report, is passed over.
function setControls(values) {
  for (const control of controls()) {
    const value = values[control.name];
    if (value === undefined || (control.options && ![...control.options].some((option) => option.value === value))) continue;
    if (control.type === "checkbox") control.checked = Boolean(value);
    else control.value = value;
  }
}

function readView(printing) {
  const values = controlValues();
  const variation = byId("variation").selectedIndex;
  const groups = new Map();
  for (const problem of data.problems.filter((each) => each.variation === variation)) {
    const key = `${problem.name} ${problem.n} ${problem.m}`;
    if (!groups.has(key)) groups.set(key, { key, draws: [] });
    groups.get(key).draws.push(problem);
  }
  const problem = groups.get(values.problem) ?? groups.values().next().value;
  return {
    ...values,
    printing,
    width: printing ? PRINTED_WIDTH : Math.min(byId("controls").clientWidth, 820),
    methods: data.methods.map((method, index) => ({ ...method, index })).filter(({ name }) => values[`method ${name}`]),
    metric: data.metrics.map((metric, index) => ({ ...metric, index })).find(({ name }) => name === values.metric),
    variation: data.variations.length > 1 || data.variations[0] ? values.variation : "",
    widest: values.ratio > 1 ? Math.log2(values.ratio) : null,
    problems: [...groups.values()], // each with its draws under the chosen variation
    problem,
    draw: problem.draws[Math.trunc(values.draw)] ?? problem.draws[0],
  };
}
