// Saves the workload, the answer and the charts as files.

import { showsMisses, statesShown } from "../../trace/src/pictures/chart.js";
import { CPU_ROW, cpuRows, drawCpuRows } from "../../trace/src/pictures/cpu-rows.js";
import { byId, say } from "../../trace/src/pictures/dom.js";
import { AXIS, BAR, LANE, STATES, charts, colours, data } from "../../trace/src/pictures/lanes.js";
import { drawBar, drawLanes, drawMiss, penFor } from "../../trace/src/pictures/lanes.js";
import { reply, workloadText } from "./state.js";
/** @import { Pen } from "../../trace/src/pictures/lanes.js" */

// A saved chart has at most this many lanes in all, since browsers limit the height of a canvas.
const MOST_LANES_SAVED = 200;
const TEXT_LINE = 18;

/** @type {(name: string, blob: Blob) => void} */
function save(name, blob) {
  const href = URL.createObjectURL(blob);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** `text` in lines of at most `width` pixels. @type {(text: string, width: number) => string[]} */
function wrapped(text, width) {
  const [pen, lines] = [penFor(document.createElement("canvas"), 1, 1), [""]];
  // Chinese has no spaces, and may break after any character.
  for (const word of text.match(/[^\s\u2e80-\uffff]+\s*|./g) ?? []) {
    if (pen.measureText(lines[lines.length - 1] + word).width > width) lines.push("");
    lines[lines.length - 1] += word;
  }
  return lines;
}

/** @type {(pen: Pen, width: number) => void} */
function drawLegend(pen, width) {
  /** @type {[string, (x: number, y: number) => void][]} */
  const entries = statesShown().map((state) => [say(STATES[state]), (x, y) => drawBar(pen, state, x, y, 22)]);
  if (showsMisses()) entries.push([say("missed deadline"), (x, y) => drawMiss(pen, x + 11, y)]);
  let [x, y] = [8, 6];
  for (const [name, drawKey] of entries) {
    const taken = 36 + pen.measureText(name).width;
    if (x + taken > width) [x, y] = [8, y + BAR + 2];
    drawKey(x, y);
    pen.fillStyle = colours.ink;
    pen.fillText(name, x + 26, y + BAR / 2);
    x += taken;
  }
}

/** All the charts on one canvas, each under its settings, and then their legend. @type {() => HTMLCanvasElement} */
function wholePicture() {
  const [canvas, width] = [document.createElement("canvas"), charts[0].width];
  const answers = reply.answers?.filter(({ gantt }) => gantt !== null) ?? [];
  const parts = charts.map((chart, position) => {
    const [all, { policy, conventions }] = [chart.run.lanes.length, answers[position]];
    const lanes = Math.min(all, Math.floor(MOST_LANES_SAVED / charts.length));
    const lines = [policy + (lanes < all ? ` (${lanes} / ${all})` : ""), conventions].flatMap((text) =>
      wrapped(text, width - 16),
    );
    const rows = data.isTable ? cpuRows(chart.run) : [];
    return {
      chart,
      lanes,
      lines,
      rows,
      height: (lines.length + 1) * TEXT_LINE + rows.length * CPU_ROW + AXIS + lanes * LANE,
    };
  });
  const pen = penFor(
    canvas,
    width,
    parts.reduce((sum, { height }) => sum + height, 2 * BAR + 12),
    2,
  );
  for (const { chart, lanes, lines, rows } of parts) {
    pen.fillStyle = colours.ink;
    lines.forEach((line, position) => pen.fillText(line, 8, (position + 1) * TEXT_LINE));
    pen.translate(0, (lines.length + 1) * TEXT_LINE);
    drawCpuRows(chart, pen, rows);
    pen.translate(0, rows.length * CPU_ROW);
    drawLanes(chart, pen, 0, lanes * LANE);
    pen.translate(0, AXIS + lanes * LANE);
  }
  drawLegend(pen, width);
  return canvas;
}

/** @type {() => void} */
export function listenToSaving() {
  byId("save-workload").onclick = () => save("workload.txt", new Blob([workloadText()]));
  // Excel takes a file for UTF-8 only if it has this mark.
  byId("save-table").onclick = () => save("answer.csv", new Blob(["\ufeff", reply.csv ?? ""], { type: "text/csv" }));
  byId("save-chart").onclick = () => wholePicture().toBlob((blob) => blob && save("chart.png", blob));
}
