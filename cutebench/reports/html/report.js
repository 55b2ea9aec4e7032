// Fills in what never changes, and draws the rest whenever the controls or the address do.

function drawSummary({ printing }) {
  fill(byId("summary"), data.summaries.map(({ title, columns, keys, rows, notes }) =>
    [element("h2", {}, title), table(columns, rows, printing, keys), notes.map((each) => note(each))]));
}

let drawn = {}; // what the page was last drawn for, so that an event that changes nothing draws nothing
const isDrawn = (control) => valueOf(control) === drawn[control.name];

function draw(printing = false) {
  const view = readView(printing);
  drawn = { ...controlValues(), printing, pageWidth: window.innerWidth };
  for (const part of [drawSummary, drawPicture, drawProblems, drawDetail]) part(view);
}

function choose(values) {
  setControls(values);
  draw();
  const changed = Object.entries(controlValues()).filter(([name, value]) => value !== defaults[name]);
  try {
    history.replaceState(null, "", `#${new URLSearchParams(changed)}`);
  } catch {
    // A sandboxed frame may not change its address. It then opens with the defaults.
  }
}

function followAddress() {
  setControls(defaults);
  setControls(Object.fromEntries(new URLSearchParams(location.hash.slice(1))));
  draw();
}

fill(byId("variation"), data.variations.map((each) => element("option", {}, each || "as given")));
fill(byId("metric"), data.metrics.map(({ name, heading }) => element("option", { value: name, selected: name === data.metric }, heading)));
fill(byId("methods"), data.methods.map((method) =>
  element("label", {}, element("input", { type: "checkbox", name: `method ${method.name}`, checked: true }), named(method))));
fill(byId("methodology"), data.methodology && [element("h2", {}, "How it was measured"), element("p", {}, data.methodology)]);
fill(byId("only"), data.only);
byId("variation").parentNode.hidden = data.variations.length < 2;
byId("of-points").hidden = data.test === "decrease";
byId("of-unverified").hidden = !data.problems.some(({ runs }) => runs.some((run) => run?.unverified));
byId("ratio").value = data.maxRatio ?? "";
byId("repeat").append(element("pre", { tabindex: 0 }, data.commands.join("\n")));
for (const [title, facts] of Object.entries(data.facts)) {
  if (facts.length) byId("repeat").append(element("h3", {}, title), definitions(facts));
}
const defaults = controlValues();

// Leaving a text box also counts as a change, and drawing then would take away what is being clicked.
byId("controls").oninput = byId("controls").onchange = ({ target }) => {
  if (target.name && !isDrawn(target)) choose({ page: "" });
};
byId("controls").onsubmit = (event) => event.preventDefault();
window.onhashchange = followAddress;
window.onpageshow = () => controls().every(isDrawn) || followAddress();
window.onbeforeprint = () => draw(true);
window.onafterprint = () => draw();
window.onresize = () => drawn.printing || drawn.pageWidth === window.innerWidth || draw();
followAddress();
