// All that the user has chosen, which lives in the address. Its keys are the command's flags.

/** @import { Picture } from "../../trace/src/pictures/lanes.js" */

/**
 * @typedef {{name: string, summary: string, default: number | null, isSwitch: boolean}} Param
 * @typedef {{name: string, summary: string, params: Param[], usesSlice: boolean, usesPriorities: boolean,
 *   preempts: boolean, hasQueues: boolean}} Policy
 * @typedef {{name: string, purpose: string, text: string, lesson: [string, string] | null}} Builtin
 * @typedef {{name: string, listed: string, title: string}} Member
 * @typedef {{policies: Record<string, Policy[]>, conventions: Param[], sets: {name: string, summary: string,
 *   params: string[]}[], builtins: Builtin[], groups: {heading: string, members: Member[]}[],
 *   words: [string, string][]}} Catalogue
 * @typedef {{policy: string, slice: string, conventions: string, remarks: string[], rows: string[][] | null,
 *   rowsLeftOut: number, gantt: string | null, trace: string | null}} Answer
 *
 * A reply with an `error` has only what was known before that.
 * @typedef {object} Reply
 * @property {string} [error]
 * @property {number | null} [line] The line of the workload that the error is about.
 * @property {number | null} [column] In a table, the column that it is about, from 0.
 * @property {string} [cellError] In a table, the error without its place.
 * @property {string} [lesson] What a comparison of locks shows.
 * @property {string[]} [notes]
 * @property {string} [command]
 * @property {string[]} [ready] The ready policies of the link, by their listed names.
 * @property {[number, string[]][] | null} [cells] The header and the rows of a table, each with its line.
 * @property {{isTable: boolean, hasRanks: boolean, hasIo: boolean, title: string | null}} [workload]
 * @property {Record<string, string>} [used] The policies and settings of the first run, defaults included.
 * @property {Answer[]} [answers]
 * @property {Picture} [picture]
 * @property {string} [csv]
 */

export const EXAMPLE = "Process,Arrival,Burst\nA,0,3\nB,2,6\nC,4,4\nD,6,5\nE,8,2\n";
// These say how the page looks, and not what is run.
export const PAGE_KEYS = ["lang", "view", "step"];

export let state = new URLSearchParams();
/** @type {Catalogue} */
export let catalogue;
/** @type {Reply} */
export let reply = {};

/** @type {(next: URLSearchParams) => void} */
export const setState = (next) => void (state = next);
/** @type {(all: Catalogue) => void} */
export const setCatalogue = (all) => void (catalogue = all);
/** @type {(next: Reply) => void} */
export const setReply = (next) => void (reply = next);

let addressTimer = 0;

/** Throws a `URIError` if the address is not percent-encoded UTF-8. @type {() => void} */
export function readAddress() {
  clearTimeout(addressTimer);
  decodeURIComponent(location.hash);
  // A plus is a space only in forms.
  state = new URLSearchParams(location.hash.slice(1).replaceAll("+", "%2B"));
  if (state.has("workload")) return;
  state.set("workload", EXAMPLE);
  if (!state.has("ready")) state.set("ready", "sjf");
}

/** @type {() => string} */
const address = () => `#${String(state).replaceAll("+", "%20")}`;

/** Browsers limit how often a page may change its address, so this waits for a pause. @type {() => void} */
export function writeAddress() {
  clearTimeout(addressTimer);
  addressTimer = setTimeout(() => history.replaceState(history.state, "", address()), 200);
}

// What was about to be written belongs to the entry that has been left.
addEventListener("popstate", () => clearTimeout(addressTimer));

/** Makes `change` a new entry of the browser's history, so that Back undoes it. @type {(change: () => void) => void} */
export function undoably(change) {
  const before = address();
  history.replaceState(history.state, "", before);
  change();
  if (address() !== before) history.pushState({ canUndo: true }, "", address());
}

/** An empty `value` leaves the default. @type {(key: string, value: string) => void} */
export function choose(key, value) {
  if (value) state.set(key, value);
  else state.delete(key);
}

/** @type {(name: string) => string} */
export const paramValue = (name) =>
  state
    .getAll("param")
    .findLast((pair) => pair.startsWith(`${name}=`))
    ?.slice(name.length + 1) ?? "";

/** @type {(name: string, value: string) => void} */
export function chooseParam(name, value) {
  const others = state.getAll("param").filter((pair) => !pair.startsWith(`${name}=`));
  state.delete("param");
  for (const pair of value ? [...others, `${name}=${value}`] : others) state.append("param", pair);
}

/** @type {() => Builtin | undefined} */
export const builtin = () => catalogue.builtins.find(({ name }) => name === state.get("workload")?.trim());
/** @type {() => string} */
export const workloadText = () => builtin()?.text ?? state.get("workload") ?? "";
/** @type {() => string} */
export const language = () => ((state.get("lang") ?? navigator.language).startsWith("zh") ? "zh" : "en");

/** Says that the user has changed what is run, by the event `workload-changed`. @type {() => void} */
export function changed() {
  state.delete("step");
  writeAddress();
  dispatchEvent(new Event("workload-changed"));
}
