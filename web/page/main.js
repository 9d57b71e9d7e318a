// Starts the page, and runs the workload again after each change.

import { byId, say, translateWith } from "../../trace/src/pictures/dom.js";
import { CHINESE } from "./chinese.js";
import { fileNotes, fillMenus, listenToEditor, showProblems, showWorkload } from "./editor.js";
import { engine } from "./engine.js";
import { fadeResults, listenToResults, showResults } from "./results.js";
import { addPolicies, showSettings } from "./settings.js";
import { PAGE_KEYS, language, readAddress, reply, setCatalogue, setReply, setState } from "./state.js";
import { state, writeAddress } from "./state.js";

const languageMenu = byId("lang", HTMLSelectElement);
let slowTimer = 0;

/**
 * `document.body.dataset.status` is `busy` until the page shows what `state` asks for.
 * @type {(status: "busy" | "done" | "stopped") => void}
 */
function setStatus(status) {
  document.body.dataset.status = status;
  clearTimeout(slowTimer);
  byId("stopped").hidden = status !== "stopped";
  if (status !== "busy") byId("running").hidden = true;
  else slowTimer = setTimeout(showSlowRun, 250);
}

/** The controls must not wait for a run that may never end. @type {() => void} */
function showSlowRun() {
  byId("running").hidden = false;
  setReply({ workload: reply.workload, ready: state.get("ready")?.split(",") });
  fadeResults(true);
  showWorkload();
  showSettings();
}

/** @type {() => Promise<void>} */
async function refresh() {
  setStatus("busy");
  const pairs = [...state].filter(([key]) => !PAGE_KEYS.includes(key));
  const answer = await engine.call("run_link", new TextEncoder().encode(JSON.stringify(pairs)));
  if (!answer) return;
  // While a mistake is being mended, the settings stay as they were.
  setReply({ workload: reply.workload, used: reply.used, ...answer });
  showWorkload();
  showSettings();
  showResults();
  setStatus("done");
}

/** @type {() => void} */
function translate() {
  document.documentElement.lang = languageMenu.value = language();
  /** @type {NodeListOf<HTMLElement>[]} */
  const [labelled, named] = [document.querySelectorAll("[data-label]"), document.querySelectorAll("[data-name]")];
  for (const element of labelled) element.textContent = say((element.dataset.label ||= element.textContent));
  for (const element of named) element.ariaLabel = say(element.dataset.name ?? "");
  fillMenus();
}

/** @type {() => void} */
function followAddress() {
  fileNotes.length = 0;
  setReply({});
  try {
    readAddress();
  } catch {
    setState(new URLSearchParams({ workload: "" }));
    setReply({ error: "error: the link is cut short or not percent-encoded; a % of its own is written %25" });
  }
  translate();
  if (!reply.error) return void refresh();
  showWorkload();
  fadeResults(true);
  setStatus("done");
}

/** @type {() => Promise<void>} */
async function start() {
  translateWith((english) => (language() === "zh" && CHINESE.get(english)) || english);
  await engine.start();
  const all = await engine.call("list_all");
  if (all.error) throw all.error;
  setCatalogue(all);
  addPolicies();
  listenToEditor();
  listenToResults();
  languageMenu.onchange = () => {
    state.set("lang", languageMenu.value);
    translate();
    writeAddress();
    refresh();
  };
  byId("stop").onclick = () => {
    engine.stop();
    setStatus("stopped");
    byId("again").focus();
  };
  byId("again").onclick = refresh;
  addEventListener("workload-changed", refresh);
  addEventListener("hashchange", followAddress);
  followAddress();
}

start().catch((error) =>
  showProblems({ error: `error: this browser cannot run the simulator (${error}); try a newer one` }),
);
