// Where the workload comes from: the grid, the text, an example, a file or the clipboard.

import { add, byId, say } from "../../trace/src/pictures/dom.js";
import { engine } from "./engine.js";
import { fillColumnMenu, fillGrid, markCell, pasteIntoGrid, textOfGrid } from "./grid.js";
import { EXAMPLE, builtin, catalogue, changed, choose, reply, setState, state, undoably } from "./state.js";
import { workloadText, writeAddress } from "./state.js";
/** @import { Reply } from "./state.js" */

const [textArea, asTextBox] = [byId("text", HTMLTextAreaElement), byId("as-text", HTMLInputElement)];
const [fileInput, undoButton] = [byId("file", HTMLInputElement), byId("undo", HTMLButtonElement)];
const [examplesMenu, sheetMenu] = [byId("examples", HTMLSelectElement), byId("sheet", HTMLSelectElement)];

/** What was guessed in decoding the file that the text came from. @type {string[]} */
let fileNotes = [];
/** The workload after the last key that was typed into it. While it is still that, Ctrl+Z is the browser's. */
let typedText = "";

/** @type {() => void} */
export function forgetFile() {
  fileNotes = [];
  sheetMenu.hidden = true;
}

/** Begins afresh with another workload. @type {(text: string) => void} */
function load(text) {
  for (const key of ["columns", "urgent", "view", "as-is"]) state.delete(key);
  state.set("workload", text);
  forgetFile();
  changed();
}

/** @type {(file: File | undefined, sheet?: string) => Promise<void>} */
async function loadFile(file, sheet = "") {
  if (!file) return;
  const decoded = await engine.call("decode_file", `${sheet}\n`, new Uint8Array(await file.arrayBuffer()));
  if (!decoded) return;
  /** @type {{sheets?: string[], notes?: string[]}} */
  const { sheets = [], notes = [] } = decoded;
  if (decoded.error) showProblems(decoded);
  else undoably(() => load(decoded.text));
  fileNotes = notes;
  sheetMenu.replaceChildren(new Option(say("Choose a sheet"), ""), ...sheets.map((name) => new Option(name, name)));
  Object.assign(sheetMenu, {
    value: sheet,
    hidden: sheets.length < 2,
    onchange: () => loadFile(file, sheetMenu.value),
  });
}

/** @type {(problems: Reply) => void} */
export function showProblems({ error = "", cellError, line, column, notes = [] }) {
  const place = markCell(line, column);
  for (const [id, text] of [
    ["error", cellError && textArea.hidden ? `${place}\n${cellError}`.trim() : error],
    ["notes", [...fileNotes, ...notes].join("\n")],
  ]) {
    if (byId(id).textContent !== text) Object.assign(byId(id), { textContent: text, hidden: !text });
  }
  textArea.ariaInvalid = String(Boolean(line));
  byId("go-to-line").hidden = !line || textArea.hidden;
}

/** Brings the editor into line with `state` and `reply`, but leaves alone what is being typed in. @type {() => void} */
export function showWorkload() {
  const text = workloadText();
  if (text !== textOfGrid && reply.cells) fillGrid(reply.cells, text);
  const [canBeGrid, isTyping] = [text === textOfGrid, document.activeElement === textArea];
  if (isTyping && canBeGrid) state.set("view", "text");
  const asText = !canBeGrid || state.get("view") === "text";
  Object.assign(asTextBox, { checked: asText, disabled: !canBeGrid });
  [byId("grid-editor").hidden, textArea.hidden] = [asText, !asText];
  if (textArea.value !== text) textArea.value = text;
  examplesMenu.value = builtin()?.name ?? "";
  undoButton.disabled = !history.state?.canUndo;
  showProblems(reply);
}

/** @type {() => void} */
export function fillMenus() {
  examplesMenu.replaceChildren(new Option(say("Examples"), ""), new Option(say("A table of processes"), EXAMPLE));
  for (const [purpose, label] of [
    ["Example", say("Scenarios")],
    ["Lab", say("Lab cases")],
    ["Extra", say("Extra cases")],
    ["Stealing", say("Work stealing")],
  ]) {
    const names = catalogue.builtins.filter((own) => own.purpose === purpose).map(({ name }) => new Option(name));
    add(examplesMenu, "optgroup", "", { label }).append(...names);
  }
  fillColumnMenu();
}

/** @type {(example: string) => void} */
function loadExample(example) {
  // A scenario names its own policies.
  setState(new URLSearchParams([...state].filter(([key]) => key === "lang")));
  choose("ready", example === EXAMPLE ? "sjf" : "");
  const lesson = catalogue.builtins.find(({ name }) => name === example)?.lesson;
  if (lesson) choose(...lesson);
  load(example);
}

/** @type {() => void} */
export function listenToEditor() {
  textArea.oninput = () => {
    state.set("workload", textArea.value);
    state.delete("as-is");
    changed();
  };
  asTextBox.onchange = () => {
    choose("view", asTextBox.checked ? "text" : "");
    showWorkload();
    writeAddress();
  };
  examplesMenu.onchange = () => examplesMenu.value && undoably(() => loadExample(examplesMenu.value));
  undoButton.onclick = () => history.back();
  for (const id of ["grid", "text"]) byId(id).addEventListener("input", () => (typedText = workloadText()));
  document.onkeydown = (event) => {
    const isUndo = (event.ctrlKey || event.metaKey) && !event.shiftKey && event.key === "z";
    const isInSetting = event.target instanceof Element && event.target.closest(".fields");
    if (!isUndo || isInSetting || typedText === workloadText() || !history.state?.canUndo) return;
    event.preventDefault();
    history.back();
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
    if (!pasteIntoGrid(event.target, text)) undoably(() => load(text));
  };
}
