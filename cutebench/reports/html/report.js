// Fills the page, and connects its controls.

function drawAll() {
  drawPicture();
  drawProblems(0);
  drawDetail();
}

for (const { title, headings, words, rows, notes } of data.summaries) {
  const table = element("table");
  const aligned = (tag) => (text, place) => element(tag, { class: words[place] ? "words" : null }, text);
  fillTable(table, headings.map(aligned("th")), rows.map((row) => row.map(aligned("td"))));
  byId("summary").append(element("h2", {}, title), element("div", { class: "scroll" }, table),
    element("div", { class: "note" }, ...notes.map((note) => element("p", {}, note))));
}
byId("problems-title").textContent = `Problems (${data.terms})`;
byId("of-points").hidden = data.test === "decrease";
byId("variation").append(...data.variations.map((each) => element("option", {}, each || "none")));
byId("variation").parentNode.hidden = data.variations.length < 2;
byId("ratio").value = data.maxRatio ?? "";
byId("metric").append(...data.metrics.map((metric) =>
  element("option", { value: metric.name, selected: metric.name === data.metric ? "" : null }, metric.meaning)));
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
byId("kind").onchange = byId("accuracy").onchange = byId("ratio").oninput = drawPicture;
byId("draw").onchange = drawDetail;
byId("variation").onchange = () => {
  chooseProblem(folded()[0]);
  drawAll();
};
byId("metric").onchange = drawAll;
byId("filter").oninput = byId("failures").onchange = () => drawProblems(0);
byId("previous").onclick = () => drawProblems(state.page - 1);
byId("next").onclick = () => drawProblems(state.page + 1);
window.onresize = () => {
  drawPicture();
  drawDetail();
};
chooseProblem(folded()[0]);
drawAll();
