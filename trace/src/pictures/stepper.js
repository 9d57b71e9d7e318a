// Steps through a run event by event, and says how the threads stand after each.

import { add, byId, say } from "./dom.js";
import { BLOCKED, FIRST_OBJECT, RUNNING, STATES, cpuAt, data, moment, place, search, show } from "./lanes.js";
import { unitName, valueAfter, view } from "./lanes.js";
/** @import { Chart, Run } from "./lanes.js" */

const MOST_NAMED = 30;

/** @type {(run: Run, step: number) => string} */
function standing(run, step) {
  /** @type {Record<string, {text: string, next: number}[]>} */
  const groups = { running: [], ready: [], asleep: [], blocked: [] };
  for (const lane of run.lanes) {
    const position = search(lane.states, (own) => own <= step);
    const state = lane.states[position + 1];
    if (!state) continue;
    let text = data.isTable ? lane.name : `${lane.name} (${valueAfter(lane.priorities, step)})`;
    if (state === RUNNING && lane.cpus.length) text += ` ${say("on CPU")} ${cpuAt(lane, step)}`;
    if (state >= FIRST_OBJECT) text += ` ${say("on")} ${run.objects[state - FIRST_OBJECT].name}`;
    (groups[STATES[Math.min(state, BLOCKED)]] ?? groups.running).push({
      text,
      next: lane.states[position + 2] ?? run.ticks.length,
    });
  }
  // A trace does not show a policy's queue, but it does show in which order its threads leave it.
  groups.ready.sort((one, other) => one.next - other.next);
  const rows = Object.entries(groups).map(([name, threads]) => {
    const named =
      threads
        .slice(0, MOST_NAMED)
        .map(({ text }) => text)
        .join(", ") || say("nobody");
    const more = threads.length > MOST_NAMED ? ` +${threads.length - MOST_NAMED}` : "";
    const order = name === "ready" && threads.length > 1 ? say(", in the order in which they will run") : "";
    return `${`${say(name)}:`.padEnd(9)}${named}${more}${order}`;
  });
  const event = step === run.ticks.length - 1 ? run.ending : (run.lines[step] ?? `${say("event")} ${step}`);
  return [`${say(unitName())} ${moment(run.ticks[step])}: ${event}`, ...rows].join("\n");
}

/** Its slider fires `change` for each step that is taken. @type {(chart: Chart) => void} */
export function addStepper(chart) {
  const stepper = add(byId("charts"), "div", "", { className: "stepper" });
  const [back, forth] = [add(stepper, "button", say("Previous event")), add(stepper, "button", say("Next event"))];
  const slider = add(stepper, "input", "", {
    type: "range",
    max: String(chart.run.ticks.length - 1),
    value: "0",
    ariaLabel: say("event"),
  });
  const panel = add(stepper, "pre", "", { ariaLive: "polite" });
  /** @type {(step: number) => void} */
  const go = (step) => {
    chart.step = Math.max(0, Math.min(step, chart.run.ticks.length - 1));
    slider.value = String(chart.step);
    panel.textContent = standing(chart.run, chart.step);
    const [at, width] = [place(chart.run, chart.step), view.to - view.from];
    show(at < view.from || at > view.to ? at - width / 2 : view.from, width);
    slider.dispatchEvent(new Event("change", { bubbles: true }));
  };
  back.onclick = () => go((chart.step ?? 0) - 1);
  forth.onclick = () => go((chart.step ?? -1) + 1);
  slider.oninput = () => go(Number(slider.value));
}
