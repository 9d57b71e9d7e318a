// The chart that books draw: a row for each CPU, with a name in each bar and the time at each edge.

import { BAR, NAMES, RUNNING, colours, cpuAt, eachInView, moment, penFor, place, toX, view } from "./lanes.js";
/** @import { Chart, Pen, Run } from "./lanes.js" */

export const CPU_ROW = 46;
const [IDLE, MOST_CPU_ROWS] = [-1, 8];

/**
 * For each CPU, a flat list of a step and the position of the lane that runs from then on.
 * @type {(run: Run) => number[][]}
 */
export function cpuRows(run) {
  /** @type {number[][][]} */
  const turns = [];
  run.lanes.forEach((lane, position) => {
    for (let at = 0; at < lane.states.length; at += 2) {
      const [start, state, end = run.ticks.length - 1] = lane.states.slice(at, at + 3);
      if (state === RUNNING && run.ticks[end] > run.ticks[start])
        (turns[cpuAt(lane, start) ?? 0] ??= []).push([start, position, end]);
    }
  });
  return Array.from(turns.slice(0, MOST_CPU_ROWS), (own = []) =>
    own.sort(([one], [other]) => one - other).flatMap(([start, lane, end]) => [start, lane, end, IDLE]),
  );
}

/** @type {(chart: Chart, pen: Pen, rows: number[][]) => void} */
export function drawCpuRows(chart, pen, rows) {
  const { run } = chart;
  rows.forEach((row, cpu) => {
    const y = 4 + cpu * CPU_ROW;
    pen.fillStyle = colours.ink;
    pen.fillText(rows.length > 1 ? `CPU ${cpu}` : "CPU", 8, y + 2 + BAR / 2);
    let free = 0;
    /** A time is left out where it would touch the last. @type {(step: number) => void} */
    const markEdge = (step) => {
      const [text, at] = [moment(run.ticks[step]), place(run, step)];
      const width = pen.measureText(text).width;
      const x = Math.min(toX(chart, at) - width / 2, chart.width - width - 1);
      if (x < free || at < view.from || at > view.to) return;
      pen.fillText(text, x, y + BAR + 14);
      free = x + width + 3;
    };
    eachInView(chart, row, (position, left, right) => {
      if (row[position + 1] === IDLE || right <= NAMES) return;
      const { name } = run.lanes[row[position + 1]];
      const room = right - left - pen.measureText(name).width;
      pen.fillStyle = colours.running;
      pen.fillRect(left, y, Math.max(right - left - 1, 1), BAR + 4);
      pen.fillStyle = "#000";
      if (room > 1) pen.fillText(name, left + room / 2, y + 2.5 + BAR / 2);
      pen.fillStyle = colours.ink;
      [row[position], row[position + 2]].forEach(markEdge);
    });
  });
}

/** Draws the rows on `canvas` whenever `chart` is drawn. @type {(chart: Chart, canvas: HTMLCanvasElement) => void} */
export function attachCpuRows(chart, canvas) {
  const rows = cpuRows(chart.run);
  chart.ondraw = () => drawCpuRows(chart, penFor(canvas, chart.width, rows.length * CPU_ROW), rows);
}
