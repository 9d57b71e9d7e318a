// Puts the charts and their figures on a page, and lets the reader zoom, pan and point.

import { attachCpuRows } from "./cpu-rows.js";
import { add, byId, fillTable, say } from "./dom.js";
import { ASLEEP, AXIS, BAR, BLOCKED, HIGHEST, LANE, LOWEST, NAMES, POLLING, READY, RUNNING, STATES } from "./lanes.js";
import { charts, colours, cpuAt, data, describe, draw, drawBar, endOf, find, fromX, measure } from "./lanes.js";
import { drawMiss, moment, penFor, pixelsPerUnit, show, unitName, view } from "./lanes.js";
import { addStepper } from "./stepper.js";
/** @import { Chart, Pen, Picture } from "./lanes.js" */

/** @type {(factor: number, centre?: number) => void} */
function zoom(factor, centre = (view.from + view.to) / 2) {
  factor = Math.max(factor, 1 / (view.to - view.from));
  show(centre - (centre - view.from) * factor, (view.to - view.from) * factor);
}

/** @type {(chart: Chart, x: number, y: number) => string} */
function details(chart, x, y) {
  const { run } = chart;
  const lane = run.lanes[Math.floor((y - AXIS + chart.box.scrollTop) / LANE)];
  if (!lane || y < AXIS) return "";
  if (x < NAMES) return lane.name;
  const at = fromX(chart, x);
  const lines = [];
  const position = find(run, lane.states, at);
  if (lane.states[position + 1] && at <= endOf(run)) {
    const until = moment(run.ticks[lane.states[position + 2] ?? run.ticks.length - 1]);
    lines.push(`${lane.name}: ${describe(run, lane.states[position + 1], at)}`);
    if (lane.states[position + 1] === RUNNING && lane.cpus.length)
      lines[0] += ` ${say("on CPU")} ${cpuAt(lane, lane.states[position])}`;
    const priority = data.isTable ? "" : `, ${say("priority")} ${lane.priorities[find(run, lane.priorities, at) + 1]}`;
    lines.push(`${say(`${unitName()}s`)} ${moment(run.ticks[lane.states[position]])} ${say("to")} ${until}${priority}`);
  }
  const first = find(run, lane.said, fromX(chart, x - 4)) + 2;
  const last = Math.min(find(run, lane.said, fromX(chart, x + 4)), first + 10);
  for (let said = first; said <= last; said += 2) lines.push(`${say("says")}: ${lane.said[said + 1]}`);
  return lines.join("\n");
}

/** @type {(chart: Chart) => void} */
function listen(chart) {
  const { box, canvas } = chart;
  const tooltip = byId("tooltip");
  /** @type {(event: MouseEvent) => [number, number]} */
  const pointOf = (event) => [
    event.clientX - canvas.getBoundingClientRect().left,
    event.clientY - canvas.getBoundingClientRect().top,
  ];
  box.addEventListener("scroll", () => draw(chart));
  box.addEventListener("keydown", (event) => {
    const [direction, width] = [{ ArrowLeft: -1, ArrowRight: 1 }[event.key], view.to - view.from];
    if (direction) show(view.from + (direction * width) / 4, width);
  });
  canvas.addEventListener(
    "wheel",
    (event) => {
      const [x] = pointOf(event);
      // Without the key, the wheel moves the page. A pinch on a touchpad comes with it.
      if (!(event.ctrlKey || event.metaKey) || x < NAMES || !event.deltaY) return;
      event.preventDefault();
      zoom(event.deltaY < 0 ? 0.8 : 1.25, fromX(chart, x));
    },
    { passive: false },
  );
  /** @type {(event: PointerEvent) => void} */
  const showDetails = (event) => {
    tooltip.textContent = details(chart, ...pointOf(event));
    tooltip.hidden = !tooltip.textContent;
    tooltip.style.left = "0";
    tooltip.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - tooltip.offsetWidth - 20))}px`;
    tooltip.style.top = `${event.clientY + 14}px`;
  };
  canvas.addEventListener("pointerdown", showDetails);
  canvas.addEventListener("pointermove", (event) => {
    if (event.buttons) show(view.from - event.movementX / pixelsPerUnit(chart), view.to - view.from);
    showDetails(event);
  });
  // A finger leaves as soon as it is lifted, which is when the details can first be read.
  canvas.addEventListener("pointerleave", (event) => (tooltip.hidden ||= event.pointerType !== "touch"));
}

/** @type {() => boolean} */
export const showsMisses = () => data.runs.some((run) => run.lanes.some((lane) => lane.misses.length));

/** The states that occur in the charts. @type {() => number[]} */
export function statesShown() {
  const states = new Set();
  for (const lane of data.runs.flatMap((run) => run.lanes)) {
    for (let at = 1; at < lane.states.length; at += 2) states.add(Math.min(lane.states[at], BLOCKED));
  }
  return [RUNNING, READY, ASLEEP, POLLING, BLOCKED].filter((state) => states.has(state));
}

/** @type {() => void} */
function fillToolbar() {
  byId("toolbar").replaceChildren();
  const [legend, controls] = ["legend", "controls"].map((id) => add(byId("toolbar"), "span", "", { id }));
  /** @type {(name: string) => Pen} */
  const key = (name) => {
    const entry = add(legend, "span", say(name));
    const canvas = add(entry, "canvas");
    entry.prepend(canvas);
    return penFor(canvas, 22, BAR);
  };
  statesShown().forEach((state) => drawBar(key(STATES[state]), state, 0, 0, 22));
  if (HIGHEST > LOWEST) Object.assign(key("priority"), { fillStyle: colours.faint }).fillRect(0, 9, 22, 1);
  if (data.runs.some((run) => run.lanes.some((lane) => lane.said.length)))
    Object.assign(key("says"), { fillStyle: colours.says }).fillRect(12, 7, 5, 5);
  if (showsMisses()) drawMiss(key("missed deadline"), 11, 0);
  const axis = add(add(controls, "label", `${say("Axis")} `), "select", "", { id: "axis" });
  axis.append(new Option(say("time"), "tick"), new Option(say("order of events"), "step", false, view.byStep));
  axis.onchange = () => {
    view.byStep = axis.value === "step";
    show(0, Infinity);
  };
  add(controls, "button", "+", { id: "zoom-in", ariaLabel: say("Zoom in"), onclick: () => zoom(0.5) });
  add(controls, "button", "−", { id: "zoom-out", ariaLabel: say("Zoom out"), onclick: () => zoom(2) });
  add(controls, "button", say("All"), { id: "zoom-reset", onclick: axis.onchange });
}

/** Shows `picture` in place of the last. @type {(picture: Picture) => void} */
export function present(picture) {
  measure(picture);
  view.byStep = data.runs.every((run) => run.ticks.at(-1) === 0);
  fillToolbar();
  fillTable(
    byId("figures"),
    data.table.map(([name, ...cells]) => [say(name), ...cells]),
  );
  const rows = byId("figures", HTMLTableElement).rows;
  data.best.forEach((runs, row) => runs.forEach((run) => (rows[row].cells[run + 1].className = "best")));
  byId("caveats").textContent = data.caveats.join("\n");
  byId("charts").replaceChildren();
  charts.length = 0;
  for (const run of data.runs) {
    add(add(byId("charts"), "h2", run.label), "small", run.ending);
    const cpuCanvas = data.isTable
      ? add(byId("charts"), "canvas", "", { className: "cpu-rows", ariaHidden: "true" })
      : null;
    const box = add(byId("charts"), "div", "", {
      className: "chart",
      tabIndex: 0,
      role: "img",
      ariaLabel: `${say("Gantt chart")} ${run.label}`,
    });
    const scrolled = add(box, "div");
    scrolled.style.height = `${AXIS + run.lanes.length * LANE + 4}px`;
    const chart = { run, box, width: 0, canvas: add(scrolled, "canvas") };
    charts.push(chart);
    if (cpuCanvas) attachCpuRows(chart, cpuCanvas);
    listen(chart);
    addStepper(chart);
  }
  show(0, Infinity);
}

/** @type {() => void} */
function refit() {
  if (!data) return;
  measure(data);
  fillToolbar();
  charts.forEach(draw);
}

for (const type of ["scroll", "pointerdown"]) addEventListener(type, () => (byId("tooltip").hidden = true), true);
addEventListener("resize", () => charts.forEach(draw));
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", refit);
