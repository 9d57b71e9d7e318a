// What a run gave, and saving it.

import { present, statesShown } from "../../trace/src/pictures/chart.js";
import { add, byId, fillTable, say } from "../../trace/src/pictures/dom.js";
import { AXIS, BAR, LANE, STATES, charts, colours } from "../../trace/src/pictures/lanes.js";
import { drawBar, drawLanes, penFor } from "../../trace/src/pictures/lanes.js";
import { builtin, reply, state, workloadText, writeAddress } from "./state.js";
/** @import { Answer } from "./state.js" */

// A saved chart has at most this many lanes in all, since browsers limit the height of a canvas.
const MOST_LANES_SAVED = 200;

/** @type {(answer: Answer) => void} */
function addAnswer({ policy, conventions, remarks, rows, rowsLeftOut, gantt }) {
  const section = add(byId("answers"), "section");
  add(add(section, "h2", policy), "small", reply.workload?.title ?? "");
  add(section, "p", conventions, { className: "hint" });
  if (rows) {
    const [heading, [mean, ...means]] = [rows[0], rows[rows.length - 1]];
    fillTable(add(add(section, "div", "", { className: "wide", tabIndex: 0 }), "table"), [
      heading.map(say),
      ...rows.slice(1, -1),
      [say(mean), ...means],
    ]);
  }
  const limits = [
    rowsLeftOut && `${say("Rows that only the saved table has:")} ${rowsLeftOut}`,
    gantt === null && say("This run has too many events for a chart or a trace."),
  ];
  for (const text of [...remarks, ...limits, rows && gantt]) if (text) add(section, "pre", text);
}

/** A long trace is slow to lay out, so it is put in only when it is open. @type {() => void} */
function showTrace() {
  const traces = (reply.answers ?? []).map(
    ({ policy, trace }, _, all) => (all.length > 1 ? `# ${policy}\n` : "") + (trace ?? ""),
  );
  byId("trace").textContent = byId("trace-box", HTMLDetailsElement).open ? traces.join("\n") : "";
}

/** After a mistake, the last results stay, faded. @type {() => void} */
export function showResults() {
  fadeResults(Boolean(reply.error));
  if (!reply.answers || !reply.picture) return;
  const steps = state.get("step")?.split(",") ?? [];
  byId("results").hidden = false;
  byId("answers").replaceChildren();
  reply.answers.forEach(addAnswer);
  byId("command").textContent = reply.command ?? "";
  byId("toolbar").hidden = byId("save-chart").hidden = !reply.picture.runs.length;
  byId("save-workload").hidden = Boolean(builtin());
  byId("metrics", HTMLDetailsElement).open ||= reply.answers.length > 1;
  // A table's priorities are renumbered for the run, and would mislead.
  present({ ...reply.picture, hidesPriorities: reply.workload?.isTable });
  showTrace();
  byId("charts")
    .querySelectorAll("input")
    .forEach((slider, position) => {
      if (steps[position]) Object.assign(slider, { value: steps[position] }).dispatchEvent(new Event("input"));
    });
}

/** @type {(isStale: boolean) => void} */
export function fadeResults(isStale) {
  byId("results").classList.toggle("stale", isStale);
  byId("results").inert = isStale;
}

/** @type {(name: string, blob: Blob) => void} */
function save(name, blob) {
  const href = URL.createObjectURL(blob);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** All the charts on one canvas, under their legend. @type {() => HTMLCanvasElement} */
function wholePicture() {
  const [canvas, TITLE] = [document.createElement("canvas"), 28];
  const heights = charts.map(
    ({ run }) => AXIS + Math.min(run.lanes.length, Math.floor(MOST_LANES_SAVED / charts.length)) * LANE,
  );
  const pen = penFor(
    canvas,
    charts[0].box.clientWidth,
    heights.reduce((sum, height) => sum + height + TITLE, TITLE + 4),
    2,
  );
  let x = 8;
  for (const state of statesShown()) {
    drawBar(pen, state, x, 6, 22);
    pen.fillStyle = colours.ink;
    pen.fillText(say(STATES[state]), x + 26, 6 + BAR / 2);
    x += 36 + pen.measureText(say(STATES[state])).width;
  }
  pen.translate(0, TITLE);
  charts.forEach((chart, position) => {
    const [drawn, all] = [(heights[position] - AXIS) / LANE, chart.run.lanes.length];
    pen.fillStyle = colours.ink;
    pen.fillText(
      (chart.run.label || reply.answers?.[0].policy) + (drawn < all ? ` (${drawn} / ${all})` : ""),
      8,
      TITLE / 2,
    );
    pen.translate(0, TITLE);
    drawLanes(chart, pen, 0, heights[position] - AXIS);
    pen.translate(0, heights[position]);
  });
  return canvas;
}

/** @type {() => void} */
export function listenToResults() {
  byId("trace-box").ontoggle = showTrace;
  byId("save-workload").onclick = () => save("workload.txt", new Blob([workloadText()]));
  // Excel takes a file for UTF-8 only if it has this mark.
  byId("save-table").onclick = () => save("answer.csv", new Blob(["\ufeff", reply.csv ?? ""], { type: "text/csv" }));
  byId("save-chart").onclick = () => wholePicture().toBlob((blob) => blob && save("chart.png", blob));
  byId("charts").onchange = () => {
    state.set("step", charts.map(({ step }) => step ?? "").join());
    writeAddress();
  };
}
