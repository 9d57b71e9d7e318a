// Starts the page, and runs the workload again after each change.

import { byId, say, translateWith } from "../../trace/src/pictures/dom.js";
import { fillMenus, forgetFile, listenToEditor, showProblems, showWorkload } from "./editor.js";
import { engine } from "./engine.js";
import { listenToGrid } from "./grid.js";
import { addPolicies } from "./policies.js";
import { fadeResults, listenToResults, showResults } from "./results.js";
import { listenToSaving } from "./saving.js";
import { listenToSettings, showSettings } from "./settings.js";
import { PAGE_KEYS, language, readAddress, reply, setCatalogue, setReply, setState } from "./state.js";
import { state, writeAddress } from "./state.js";

const languageMenu = byId("lang", HTMLSelectElement);
let slowTimer = 0;
/** The language that the page is in. */
let languageShown = "";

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
  if (!languageShown) return;
  byId("running").hidden = false;
  setReply({ workload: reply.workload });
  fadeResults(true);
  showWorkload();
  showSettings();
}

/** @type {() => Promise<void>} */
async function refresh() {
  setStatus("busy");
  if (!(await translate())) return;
  setStatus("busy");
  const pairs = [...state].filter(([key]) => !PAGE_KEYS.includes(key));
  const answer = await engine.call("run_link", JSON.stringify(pairs));
  if (!answer) return;
  // While a mistake is being fixed, the settings stay as they were.
  setReply({ workload: reply.workload, used: reply.used, ...answer });
  showWorkload();
  showSettings();
  showResults();
  setStatus("done");
}

/** Puts the page into its language, unless a newer change cuts in. @type {() => Promise<boolean>} */
async function translate() {
  const wanted = language();
  if (wanted === languageShown) return true;
  const all = await engine.call("list_all");
  if (!all) return false;
  if (all.error) throw all.error;
  setCatalogue(all);
  translateWith(all.words);
  document.documentElement.lang = languageMenu.value = languageShown = wanted;
  /** @type {NodeListOf<HTMLElement>[]} */
  const [labelled, named] = [document.querySelectorAll("[data-label]"), document.querySelectorAll("[data-name]")];
  for (const element of labelled) element.textContent = say((element.dataset.label ||= element.textContent));
  for (const element of named) element.ariaLabel = say(element.dataset.name ?? "");
  fillMenus();
  addPolicies();
  return true;
}

/** @type {() => Promise<void>} */
async function followAddress() {
  forgetFile();
  setReply({});
  try {
    readAddress();
  } catch {
    setState(new URLSearchParams({ workload: "" }));
    setStatus("busy");
    if (!(await translate())) return;
    setReply({ error: say("error: the link is cut short or not percent-encoded; a % of its own is written %25") });
    showWorkload();
    fadeResults(true);
    return setStatus("done");
  }
  await refresh();
}

/** @type {() => Promise<void>} */
async function start() {
  await engine.start();
  for (const listen of [listenToGrid, listenToEditor, listenToSettings, listenToResults, listenToSaving]) listen();
  languageMenu.onchange = () => {
    state.set("lang", languageMenu.value);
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
  await followAddress();
}

start().catch((error) =>
  showProblems({ error: `error: this browser cannot run the simulator (${error}); try a newer one` }),
);
