// What a run gave.

import { present } from "../../trace/src/pictures/chart.js";
import { add, byId, fillTable, say } from "../../trace/src/pictures/dom.js";
import { charts } from "../../trace/src/pictures/lanes.js";
import { builtin, reply, state, writeAddress } from "./state.js";
/** @import { Answer } from "./state.js" */

/** @type {(answer: Answer) => void} */
function addAnswer({ policy, conventions, remarks, rows, rowsLeftOut, gantt }) {
  const section = add(byId("answers"), "section");
  add(add(section, "h2", policy), "small", reply.workload?.title ?? "");
  add(section, "p", conventions, { className: "hint" });
  if (rows) fillTable(add(add(section, "div", "", { className: "wide", tabIndex: 0 }), "table"), rows);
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
  Object.assign(byId("lesson"), { textContent: reply.lesson ?? "", hidden: !reply.lesson });
  // Of a comparison, the figures are the answer.
  const [metrics, isComparison] = [byId("metrics", HTMLDetailsElement), reply.answers.length > 1];
  const previous = byId(isComparison ? "lesson" : "charts");
  if (previous.nextElementSibling !== metrics) previous.after(Object.assign(metrics, { open: isComparison }));
  present(reply.picture);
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

/** @type {() => void} */
export function listenToResults() {
  byId("trace-box").ontoggle = showTrace;
  byId("charts").onchange = () => {
    state.set("step", charts.map(({ step }) => step ?? "").join());
    writeAddress();
  };
}
