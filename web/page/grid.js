// A table of processes as a grid of cells. The text is what counts: an edit of the grid rewrites it as CSV.

import { add, byId, say } from "../../trace/src/pictures/dom.js";
import { changed, state, undoably } from "./state.js";

const [gridTable, columnMenu] = [byId("grid", HTMLTableElement), byId("add-column", HTMLSelectElement)];
const [gridBody, gridFoot] = [gridTable.createTBody(), gridTable.createTFoot()];
const COLUMNS = ["Arrival", "Burst", "Priority", "Period", "Deadline", "Queue", "Tickets", "Nice", "I/O"];

/** The text that the grid shows. @type {string | undefined} */
export let textOfGrid;

/** @type {() => HTMLInputElement[][]} */
const gridInputs = () => [...gridBody.rows].map((row) => [...row.querySelectorAll("input")]);
/** @type {() => string[][]} */
const gridCells = () => gridInputs().map((inputs) => inputs.map((input) => input.value));

/** Shows `rows`, which are those of `text`, each with its line. @type {(rows: [number, string[]][], text?: string) => void} */
export function fillGrid(rows, text) {
  textOfGrid = text;
  const width = Math.max(...rows.map(([, cells]) => cells.length));
  // The two ends of a Markdown row are no columns.
  const columns = [...Array(width).keys()].filter((column) => rows.some(([, cells]) => cells[column]));
  gridBody.replaceChildren();
  rows.forEach(([line, cells], position) => {
    const row = add(gridBody, "tr");
    for (const column of columns) {
      const ariaLabel = position ? `${rows[0][1][column] ?? ""} ${position}` : `${say("Heading")} ${column + 1}`;
      const value = cells[column] ?? "";
      const input = add(add(row, "td"), "input", "", { value, ariaLabel, spellcheck: false, autocapitalize: "off" });
      Object.assign(input.dataset, { line, column });
      // A Chinese or Korean character is about two digits wide.
      input.style.minWidth = `${Math.max(4, value.replace(/[^\0-\u10ff]/g, "00").length) + 2.5}ch`;
    }
    const onclick = () => removeCells((own) => own === position, "add-row");
    if (position) add(add(row, "td"), "button", "×", { ariaLabel: `${say("Remove row")} ${position}`, onclick });
  });
  gridFoot.replaceChildren();
  const foot = add(gridFoot, "tr");
  for (const position of columns.length > 1 ? columns.keys() : []) {
    const label = `${say("Remove column")} ${rows[0][1][columns[position]] ?? ""}`;
    const onclick = () => removeCells((_, own) => own === position, "add-column");
    add(add(foot, "td"), "button", "×", { ariaLabel: label, title: label, onclick });
  }
}

/** @type {() => void} */
function takeGrid() {
  /** @type {(cell: string) => string} */
  const quoted = (cell) => (/[",]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell);
  gridInputs().forEach((inputs, row) =>
    inputs.forEach((input, column) => Object.assign(input.dataset, { line: row + 1, column })),
  );
  textOfGrid = gridCells()
    .map((cells) => `${cells.map(quoted).join(",")}\n`)
    .join("");
  state.set("workload", textOfGrid);
  // The first row is the header and each other is a process, whatever they hold.
  state.set("as-is", "1");
  state.delete("columns");
  changed();
}

/** @type {(rows: string[][]) => void} */
function replaceGrid(rows) {
  fillGrid(rows.map((cells) => [0, cells]));
  undoably(takeGrid);
}

/** @type {(isGone: (row: number, column: number) => boolean, focused: string) => void} */
function removeCells(isGone, focused) {
  const rows = gridCells().map((cells, row) => cells.filter((_, column) => !isGone(row, column)));
  replaceGrid(rows.filter((cells) => cells.length));
  byId(focused).focus();
}

/** A row like the last of `rows`, with a name of its own. @type {(rows: string[][]) => string[]} */
function nextRow(rows) {
  const names = new Set(rows.map(([name]) => name));
  let number = rows.length;
  while (names.has(`P${number}`)) number++;
  const [first, ...rest] = rows.length > 1 ? rows[rows.length - 1] : rows[0].map(() => "1");
  // The first column holds names, unless it holds numbers.
  return [rows.length > 1 && isFinite(Number(first)) ? String(Number(first) + 1) : `P${number}`, ...rest];
}

/**
 * Fills the grid from `target` on, if that is a cell and `text` is a column or a block of numbers.
 * @type {(target: EventTarget | null, text: string) => boolean}
 */
export function pasteIntoGrid(target, text) {
  const inputs = gridInputs();
  const top = inputs.findIndex((own) => own.some((input) => input === target));
  const block = text
    .trimEnd()
    .split(/\r\n?|\n/)
    .map((line) => line.split("\t").map((cell) => cell.trim()));
  const isNumber = /^(-?\d[\d:]*([.,]\d+)?( ?\p{L}+)?)?$/u;
  const isColumn = block.every(
    ([cell, ...rest], row) => !rest.length && (!row || isNumber.test(cell) || !/[\s,;|&]/.test(cell)),
  );
  if (top < 0 || !(isColumn || block.flat().every((cell) => isNumber.test(cell)))) return false;
  const [rows, left] = [gridCells(), inputs[top].findIndex((input) => input === target)];
  block.forEach((cells, row) => {
    // A new row gets a name, and no numbers that the user did not give.
    rows[top + row] ??= nextRow(rows).map((cell, column) => (column ? "" : cell));
    rows[top + row].splice(left, cells.length, ...cells);
  });
  replaceGrid(rows);
  gridInputs()[top][left]?.focus();
  return true;
}

/**
 * Marks the cell at that place, or its row if no column is given, and returns what it is called.
 * @type {(line?: number | null, column?: number | null) => string}
 */
export function markCell(line, column) {
  const inputs = gridInputs();
  let place = "";
  inputs.forEach((own, row) =>
    own.forEach((input, position) => {
      const isWrong =
        Number(input.dataset.line) === line &&
        (column ?? Number(input.dataset.column)) === Number(input.dataset.column);
      const isNew = isWrong && !place && input.ariaInvalid !== "true";
      input.ariaInvalid = String(isWrong);
      // The cell that is being typed in must stay in view.
      if (isNew && !gridBody.contains(document.activeElement))
        input.scrollIntoView({ block: "nearest", inline: "nearest" });
      if (!isWrong) return;
      place = row ? `${say("Row")} ${row} (${own[0].value})` : say("Heading");
      if (typeof column === "number")
        place += `, ${say("column")} ${(row && inputs[0][position].value) || position + 1}`;
    }),
  );
  return place;
}

/** @type {() => void} */
export function fillColumnMenu() {
  columnMenu.replaceChildren(
    new Option(say("Add a column"), ""),
    ...COLUMNS.map((name) => new Option(say(name), name)),
  );
}

/** @type {() => void} */
export function listenToGrid() {
  gridTable.oninput = takeGrid;
  byId("add-row").onclick = () => {
    replaceGrid([...gridCells(), nextRow(gridCells())]);
    gridBody.lastElementChild?.querySelector("input")?.focus();
  };
  columnMenu.onchange = () => {
    const [heading, first] = [columnMenu.value, ["Period", "Deadline"].includes(columnMenu.value) ? "20" : "1"];
    columnMenu.value = "";
    replaceGrid(gridCells().map((cells, position) => [...cells, position ? first : say(heading)]));
  };
}
