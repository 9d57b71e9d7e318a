// Draws a run on a canvas. Only the lanes and the columns of pixels in view are visited, so the
// cost of a frame does not grow with the length of the run.

import { say } from "./dom.js";

/**
 * Lists are flat: a step, a value, a step, a value. A step counts events.
 * @typedef {{name: string, states: number[], priorities: number[], cpus: number[], said: (number|string)[],
 *   misses: number[]}} Lane
 * @typedef {{name: string, holders: number[]}} Awaited
 * @typedef {{label: string, ending: string, ticks: number[], lines: string[], lanes: Lane[], objects: Awaited[]}} Run
 * @typedef {{decimals: number, clock: {unitSeconds: number, wraps: boolean} | null, origin: number,
 *   first: number}} Units
 * @typedef {{table: string[][], best: number[][], caveats: string[]}} Figures
 * @typedef {Figures & {runs: Run[], units: Units, isTable: boolean}} Picture
 * @typedef {{run: Run, box: HTMLElement, canvas: HTMLCanvasElement, width: number, step?: number,
 *   ondraw?: () => void}} Chart
 * @typedef {CanvasRenderingContext2D} Pen
 */

export const [GONE, RUNNING, READY, ASLEEP, POLLING, BLOCKED, FIRST_OBJECT] = [0, 1, 2, 3, 4, 5, 6];
export const STATES = ["", "running", "ready", "asleep", "polling", "blocked"];
export const [AXIS, BAR] = [22, 18];
const [MARGIN, FONT] = [10, "12px system-ui, sans-serif"];
/** @type {Chart[]} */
export const charts = [];
export const view = { byStep: false, from: 0, to: 1 };
/** @type {Picture} */
export let data;
// The width of the names, the height of a lane, and the range of the priorities that are drawn.
export let [NAMES, LANE, LOWEST, HIGHEST] = [0, 0, 0, 0];
/** @type {Record<string, string>} */
export let colours;
/** @type {(canvas: HTMLCanvasElement) => Pen} */
const contextOf = (canvas) => /** @type {Pen} */ (canvas.getContext("2d"));

/** Fits the lanes to `picture`, to the window and to its colour scheme. @type {(picture: Picture) => void} */
export function measure(picture) {
  data = picture;
  const [pen, style] = [contextOf(document.createElement("canvas")), getComputedStyle(document.body)];
  pen.font = FONT;
  [NAMES, LOWEST, HIGHEST] = [50, 63, 0];
  for (const lane of data.runs.flatMap((run) => run.lanes)) {
    if (lane.name.length * 14 > NAMES)
      NAMES = Math.max(NAMES, Math.min(pen.measureText(lane.name).width + 16, 130, innerWidth / 4));
    for (let at = 1; at < lane.priorities.length && !data.isTable; at += 2) {
      [LOWEST, HIGHEST] = [Math.min(LOWEST, lane.priorities[at]), Math.max(HIGHEST, lane.priorities[at])];
    }
  }
  LANE = BAR + (HIGHEST > LOWEST ? 18 : 6);
  const names = [...STATES.slice(1), "ink", "paper", "faint", "band", "says", "accent"];
  colours = Object.fromEntries(names.map((name) => [name, style.getPropertyValue(`--${name}`)]));
}

/** A tick as a time in the workload's own unit. @type {(tick: number) => string} */
export function moment(tick) {
  const { decimals, clock, origin } = data.units;
  const time = (tick - origin) / 10 ** decimals;
  if (!clock || time < 0) return time.toFixed(decimals);
  const seconds = Number((time * clock.unitSeconds).toFixed(decimals));
  const [hours, rest] = [Math.floor(seconds / 3600), Number((seconds % 60).toFixed(decimals))];
  /** @type {(part: number) => string} */
  const padded = (part) => `:${part < 10 ? "0" : ""}${part}`;
  const text = (clock.wraps ? hours % 24 : hours) + padded(Math.floor(seconds / 60) % 60);
  return rest || clock.unitSeconds === 1 ? text + padded(rest) : text;
}

/** @type {() => string} */
export const unitName = () => (data.isTable ? "time" : "tick");

/** @type {(run: Run, step: number) => number} */
export const place = (run, step) => (view.byStep ? step : run.ticks[step]);
/** @type {(run: Run) => number} */
export const endOf = (run) => place(run, run.ticks.length - 1);
/** @type {(chart: Chart) => number} */
export const pixelsPerUnit = (chart) => (chart.width - NAMES - MARGIN) / (view.to - view.from);
/** @type {(chart: Chart, at: number) => number} */
export const toX = (chart, at) => NAMES + (at - view.from) * pixelsPerUnit(chart);
/** @type {(chart: Chart, x: number) => number} */
export const fromX = (chart, x) => view.from + (x - NAMES) / pixelsPerUnit(chart);

/**
 * The position in a flat list of the last entry at or before `at`; negative if there is none.
 * @type {(run: Run, list: any[], at: number) => number}
 */
export function find(run, list, at) {
  return search(list, (step) => place(run, step) <= at);
}

/** @type {(list: any[], isEarly: (step: number) => boolean) => number} */
export function search(list, isEarly) {
  let [low, high] = [0, list.length / 2];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (isEarly(list[2 * middle])) low = middle + 1;
    else high = middle;
  }
  return 2 * (low - 1);
}

/**
 * Visits the entries in view with their left and right edges, at most a few for each pixel.
 * @type {(chart: Chart, list: any[], visit: (position: number, left: number, right: number) => void) => void}
 */
export function eachInView(chart, list, visit) {
  const { run } = chart;
  let position = Math.max(0, find(run, list, view.from - 1e-9));
  while (position < list.length && place(run, list[position]) <= view.to) {
    const end = position + 2 < list.length ? place(run, list[position + 2]) : endOf(run);
    const left = toX(chart, Math.max(place(run, list[position]), view.from));
    visit(position, left, toX(chart, Math.min(end, view.to)));
    position = Math.max(position + 2, find(run, list, fromX(chart, left + 0.4)));
  }
}

/**
 * The value of a flat list just after `step`.
 * @type {(list: number[], step: number) => number | undefined}
 */
export const valueAfter = (list, step) => list[search(list, (own) => own <= step) + 1];
/** @type {(lane: Lane, step: number) => number | undefined} */
export const cpuAt = (lane, step) => valueAfter(lane.cpus, step);

/** @type {(run: Run, state: number, at: number) => string} */
export function describe(run, state, at) {
  if (state < FIRST_OBJECT) return say(STATES[state]);
  const { name, holders } = run.objects[state - FIRST_OBJECT];
  const holder = run.lanes[holders[find(run, holders, at) + 1]];
  return `${say("waits for")} ${name}${holder ? `${say(", held by")} ${holder.name}` : ""}`;
}

/**
 * Each state has a shape as well as a colour.
 * @type {(pen: Pen, state: number, x: number, y: number, width: number, colour?: string) => void}
 */
export function drawBar(pen, state, x, y, width, colour = colours[STATES[state]]) {
  pen.fillStyle = colour;
  if (state === READY) pen.fillRect(x, y + 6, width, 6);
  else if (state === ASLEEP)
    for (let dot = 0; dot < width; dot += 5) pen.fillRect(x + dot, y + 8, Math.min(2, width - dot), 2);
  else if (state === POLLING) for (const stripe of [0, 7, 14]) pen.fillRect(x, y + stripe, width, 4);
  else pen.fillRect(x, y, width, BAR);
  if (state === BLOCKED && width > 4) {
    pen.fillStyle = colours.paper;
    pen.fillRect(x + 1.5, y + 1.5, width - 3, BAR - 3);
  }
}

/** @type {(chart: Chart, pen: Pen, lane: Lane, top: number) => void} */
function drawLane(chart, pen, lane, top) {
  const y = top + LANE - BAR - 2;
  let name = lane.name.slice(0, 60);
  while (pen.measureText(name).width > NAMES - 14) name = `${[...name].slice(0, -2).join("")}…`;
  pen.fillStyle = colours.ink;
  pen.fillText(name, 8, y + BAR / 2);
  if (HIGHEST > LOWEST) drawPriority(chart, pen, lane, top + 2, y - top - 4);
  eachInView(chart, lane.states, (position, left, right) => {
    const state = lane.states[position + 1];
    if (state === GONE || (right <= left && state !== RUNNING)) return;
    const cpu = state === RUNNING ? cpuAt(lane, lane.states[position]) : undefined;
    const colour = cpu ? `hsl(${90 + ((65 + 47 * cpu) % 130)} 55% ${cpu % 2 ? 66 : 54}%)` : undefined;
    drawBar(pen, Math.min(state, BLOCKED), left, y, Math.max(right - left, 1), colour);
    if (right - left < 10) return;
    const labels = cpu === undefined ? [] : [`CPU ${cpu}`, String(cpu)];
    if (state >= FIRST_OBJECT)
      labels.push(describe(chart.run, state, fromX(chart, left + 0.5)), chart.run.objects[state - FIRST_OBJECT].name);
    const label = labels.find((text) => pen.measureText(text).width < right - left - 6);
    pen.fillStyle = state === RUNNING ? "#000" : colours.ink;
    if (label) pen.fillText(label, left + 4, y + BAR / 2 + 0.5);
  });
  pen.fillStyle = colours.says;
  eachInView(chart, lane.said, (position, left) => {
    if (place(chart.run, Number(lane.said[position])) >= view.from) pen.fillRect(left - 2, y + BAR - 3, 5, 5);
  });
  if (view.byStep) return;
  let drawnAt = -Infinity;
  for (const due of lane.misses) {
    if (due >= view.from && due <= view.to && toX(chart, due) > drawnAt + 2)
      drawMiss(pen, (drawnAt = toX(chart, due)), y);
  }
}

/** Marks a deadline that was missed. @type {(pen: Pen, x: number, y: number) => void} */
export function drawMiss(pen, x, y) {
  pen.fillStyle = colours.blocked;
  pen.fillRect(x - 1, y, 2, BAR);
  pen.fill(new Path2D(`M${x - 6} ${y - 1}h12l-6 9z`));
}

/**
 * The priority has a strip of its own above the bar: its number where that fits, and then a line at its height.
 * @type {(chart: Chart, pen: Pen, lane: Lane, y: number, height: number) => void}
 */
function drawPriority(chart, pen, lane, y, height) {
  const exit =
    lane.states.at(-1) === GONE ? toX(chart, place(chart.run, lane.states[lane.states.length - 2])) : Infinity;
  pen.beginPath();
  pen.fillStyle = colours.ink;
  eachInView(chart, lane.priorities, (position, left, right) => {
    const [priority, end] = [lane.priorities[position + 1], Math.min(right, exit)];
    const level = Math.round(y + ((HIGHEST - priority) / (HIGHEST - LOWEST)) * (height - 1)) + 0.5;
    if (left > exit) return;
    pen.lineTo(left, level);
    if (end - left > 20) {
      pen.fillText(String(priority), left + 3, y + height / 2 + 1);
      pen.moveTo(left + 20, level);
    }
    pen.lineTo(end, level);
  });
  pen.strokeStyle = colours.faint;
  pen.stroke();
}

/** @type {(chart: Chart, pen: Pen) => void} */
function drawAxis(chart, pen) {
  const [label, origin] = view.byStep ? [String, 0] : [moment, data.units.origin];
  const rough = Math.max(1, (pen.measureText(label(Math.ceil(view.to))).width + 30) / pixelsPerUnit(chart));
  const power = 10 ** Math.floor(Math.log10(rough));
  const stride = [1, 2, 5, 10].map((factor) => factor * power).find((size) => size >= rough) ?? rough;
  pen.fillStyle = colours.band;
  pen.fillRect(0, 0, chart.width, AXIS);
  pen.fillStyle = colours.faint;
  pen.fillText(say(view.byStep ? "event" : unitName()), 8, AXIS / 2);
  for (let mark = 0; mark < 200; mark++) {
    const at = origin + (Math.ceil((view.from - origin) / stride) + mark) * stride;
    if (at > view.to) break;
    pen.fillRect(toX(chart, at), AXIS - 8, 1, 8);
    const x = toX(chart, at) + 4;
    if (x + pen.measureText(label(at)).width < chart.width) pen.fillText(label(at), x, AXIS / 2);
  }
}

/**
 * Sizes `canvas` for sharp lines, and fills it.
 * @type {(canvas: HTMLCanvasElement, width: number, height: number, scale?: number) => Pen}
 */
export function penFor(canvas, width, height, scale = devicePixelRatio) {
  Object.assign(canvas, { width: width * scale, height: height * scale });
  Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  const pen = contextOf(canvas);
  pen.scale(scale, scale);
  Object.assign(pen, { font: FONT, textBaseline: "middle", fillStyle: colours.paper });
  pen.fillRect(0, 0, width, height);
  return pen;
}

/**
 * Draws the lanes that are within `height` pixels of `scrolled`.
 * @type {(chart: Chart, pen: Pen, scrolled: number, height: number) => void}
 */
export function drawLanes(chart, pen, scrolled, height) {
  const last = Math.min(chart.run.lanes.length, Math.ceil((scrolled + height) / LANE));
  for (let index = Math.floor(scrolled / LANE); index < last; index++) {
    drawLane(chart, pen, chart.run.lanes[index], AXIS + index * LANE - scrolled);
  }
  drawAxis(chart, pen);
}

/** @type {(chart: Chart) => void} */
export function draw(chart) {
  const { run, box, canvas } = chart;
  const height = box.clientHeight;
  chart.width = box.clientWidth;
  const pen = penFor(canvas, chart.width, height);
  drawLanes(chart, pen, box.scrollTop, height);
  chart.ondraw?.();
  if (chart.step !== undefined && place(run, chart.step) >= view.from) {
    pen.fillStyle = colours.accent;
    pen.fillRect(toX(chart, place(run, chart.step)) - 1, 0, 2, height);
  }
}

/** @type {(from: number, width: number) => void} */
export function show(from, width) {
  const first = view.byStep ? 0 : data.units.first;
  const last = Math.max(first + 1, ...data.runs.map(endOf));
  width = Math.min(last - first, width);
  view.from = Math.max(first, Math.min(from, last - width));
  view.to = view.from + width;
  charts.forEach(draw);
}
