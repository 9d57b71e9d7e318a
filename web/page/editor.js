// The workload, as a grid or as text. The text is what counts: an edit of the grid rewrites it as CSV.

import { add, byId, say } from "../../trace/src/pictures/dom.js";
import { engine } from "./engine.js";
import { EXAMPLE, builtin, catalogue, changed, choose, reply, setState, state } from "./state.js";
import { workloadText, writeAddress } from "./state.js";
/** @import { Reply } from "./state.js" */

const [gridTable, textArea] = [byId("grid", HTMLTableElement), byId("text", HTMLTextAreaElement)];
const [asTextBox, fileInput] = [byId("as-text", HTMLInputElement), byId("file", HTMLInputElement)];
const [examplesMenu, columnMenu] = [byId("examples", HTMLSelectElement), byId("add-column", HTMLSelectElement)];

const COLUMNS = ["Arrival", "Burst", "Priority", "Period", "Deadline", "Queue", "Tickets", "Nice", "I/O"];

/** The text that the grid shows. @type {string | undefined} */
let textOfGrid;
/** What was guessed in decoding the file that the text came from. @type {string[]} */
export const fileNotes = [];

/** @type {() => string[][]} */
const gridCells = () =>
  [...gridTable.rows].map((row) => [...row.querySelectorAll("input")].map((input) => input.value));

/** @type {(rows: [number, string[]][]) => void} */
function fillGrid(rows) {
  const width = Math.max(...rows.map(([, cells]) => cells.length));
  // The two ends of a Markdown row are no columns.
  const columns = [...Array(width).keys()].filter((column) => rows.some(([, cells]) => cells[column]));
  gridTable.replaceChildren();
  rows.forEach(([line, cells], position) => {
    const row = add(gridTable, "tr");
    row.dataset.line = String(line);
    for (const column of columns) {
      const ariaLabel = position ? `${rows[0][1][column] ?? ""} ${position}` : `${say("Heading")} ${column + 1}`;
      add(add(row, "td"), "input", "", {
        value: cells[column] ?? "",
        ariaLabel,
        spellcheck: false,
        autocapitalize: "off",
      });
    }
    if (position)
      add(add(row, "td"), "button", "×", {
        ariaLabel: `${say("Remove row")} ${position}`,
        onclick: () => removeRow(row),
      });
  });
}

/** @type {() => void} */
function takeGrid() {
  /** @type {(cell: string) => string} */
  const quoted = (cell) => (/[",]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell);
  [...gridTable.rows].forEach((row, position) => (row.dataset.line = String(position + 1)));
  textOfGrid = gridCells()
    .map((cells) => `${cells.map(quoted).join(",")}\n`)
    .join("");
  state.set("workload", textOfGrid);
  changed();
}

/** @type {(rows: string[][]) => void} */
function replaceGrid(rows) {
  fillGrid(rows.map((cells) => [0, cells]));
  takeGrid();
}

/** @type {(row: HTMLTableRowElement) => void} */
function removeRow(row) {
  replaceGrid(gridCells().filter((_, position) => position !== row.rowIndex));
  byId("add-row").focus();
}

/** Begins afresh with another workload. @type {(text: string, notes?: string[]) => void} */
function load(text, notes = []) {
  for (const key of ["columns", "urgent", "view"]) state.delete(key);
  state.set("workload", text);
  fileNotes.splice(0, Infinity, ...notes);
  textOfGrid = undefined;
  changed();
}

/** @type {(file: File | undefined) => Promise<void>} */
async function loadFile(file) {
  if (!file) return;
  const decoded = await engine.call("decode_file", new Uint8Array(await file.arrayBuffer()));
  if (decoded?.error) showProblems(decoded);
  else if (decoded) load(decoded.text, decoded.notes);
}

/** @type {(problems: Reply) => void} */
export function showProblems({ error = "", line, notes = [] }) {
  for (const [id, text] of [
    ["error", error],
    ["notes", [...fileNotes, ...notes].join("\n")],
  ]) {
    if (byId(id).textContent !== text) Object.assign(byId(id), { textContent: text, hidden: !text });
  }
  textArea.ariaInvalid = String(Boolean(line));
  byId("go-to-line").hidden = !line || textArea.hidden;
  for (const row of gridTable.rows) {
    row.querySelectorAll("input").forEach((input) => (input.ariaInvalid = String(Number(row.dataset.line) === line)));
  }
}

/** Brings the editor into line with `state` and `reply`, but leaves alone what is being typed in. @type {() => void} */
export function showWorkload() {
  const text = workloadText();
  if (text !== textOfGrid && reply.cells) {
    fillGrid(reply.cells);
    textOfGrid = text;
  }
  const [canBeGrid, isTyping] = [text === textOfGrid, document.activeElement === textArea];
  if (isTyping && canBeGrid) state.set("view", "text");
  const asText = !canBeGrid || state.get("view") === "text";
  Object.assign(asTextBox, { checked: asText, disabled: !canBeGrid });
  [byId("grid-editor").hidden, textArea.hidden] = [asText, !asText];
  if (textArea.value !== text) textArea.value = text;
  examplesMenu.value = builtin()?.name ?? "";
  showProblems(reply);
}

/** @type {() => void} */
export function fillMenus() {
  examplesMenu.replaceChildren(new Option(say("Examples"), ""), new Option(say("A table of processes"), EXAMPLE));
  for (const [purpose, label] of [
    ["Example", "Scenarios"],
    ["Lab", "Lab cases"],
    ["Extra", "Extra cases"],
    ["Stealing", "Work stealing"],
  ]) {
    const names = catalogue.builtins.filter((own) => own.purpose === purpose).map(({ name }) => new Option(name));
    add(examplesMenu, "optgroup", "", { label: say(label) }).append(...names);
  }
  columnMenu.replaceChildren(
    new Option(say("Add a column"), ""),
    ...COLUMNS.map((name) => new Option(say(name), name)),
  );
}

/** @type {() => void} */
export function listenToEditor() {
  gridTable.oninput = takeGrid;
  textArea.oninput = () => {
    state.set("workload", textArea.value);
    changed();
  };
  asTextBox.onchange = () => {
    choose("view", asTextBox.checked ? "text" : "");
    showWorkload();
    writeAddress();
  };
  byId("add-row").onclick = () => {
    const rows = gridCells();
    const names = new Set(rows.map(([name]) => name));
    let number = rows.length;
    while (names.has(`P${number}`)) number++;
    const like = rows.length > 1 ? rows[rows.length - 1] : rows[0].map(() => "1");
    // The first column holds names, unless it holds numbers.
    replaceGrid([
      ...rows,
      like.map((cell, column) =>
        column ? cell : rows.length > 1 && isFinite(Number(cell)) ? String(Number(cell) + 1) : `P${number}`,
      ),
    ]);
    gridTable.lastElementChild?.querySelector("input")?.focus();
  };
  columnMenu.onchange = () => {
    const [heading, first] = [columnMenu.value, ["Period", "Deadline"].includes(columnMenu.value) ? "20" : "1"];
    columnMenu.value = "";
    replaceGrid(gridCells().map((cells, position) => [...cells, position ? first : heading]));
  };
  examplesMenu.onchange = () => {
    const { value } = examplesMenu;
    if (!value) return;
    // A scenario names its own policies.
    setState(new URLSearchParams([...state].filter(([key]) => key === "lang")));
    choose("ready", value === EXAMPLE ? "sjf" : "");
    load(value);
  };
  byId("go-to-line").onclick = () => {
    const [lines, before] = [textArea.value.split("\n"), (reply.line ?? 1) - 1];
    const start = lines.slice(0, before).reduce((sum, line) => sum + line.length + 1, 0);
    textArea.setSelectionRange(start, start + (lines[before]?.length ?? 0));
    textArea.focus();
  };
  byId("open").onclick = () => fileInput.click();
  fileInput.onchange = () => loadFile(fileInput.files?.[0]).then(() => (fileInput.value = ""));
  document.ondragover = (event) => event.preventDefault();
  document.ondrop = (event) => {
    if (!event.dataTransfer?.files.length) return;
    event.preventDefault();
    loadFile(event.dataTransfer.files[0]);
  };
  document.onpaste = (event) => {
    const text = event.clipboardData?.getData("text") ?? "";
    if (event.target === textArea || !text.trim().includes("\n")) return;
    event.preventDefault();
    load(text);
  };
}
