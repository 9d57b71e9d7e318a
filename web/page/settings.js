// The policies, and the settings that apply to those that are ticked.

import { add, byId, say } from "../../trace/src/pictures/dom.js";
import { PAGE_KEYS, catalogue, changed, choose, chooseParam, paramValue, reply, state } from "./state.js";
/** @import { Param, Policy } from "./state.js" */

/**
 * A field with `options` is a menu, whose first option leaves the default.
 * @typedef {{key: string, label: string, isMain?: boolean, isParam?: boolean, isSwitch?: boolean,
 *   hint?: string, usual?: string, options?: string[][]}} Field
 */

/** @type {() => string[]} */
const ticked = () => [...byId("ready").querySelectorAll("input")].filter((box) => box.checked).map((box) => box.value);

/** @type {(param: Param) => Field[]} */
function paramFields({ name, summary, isSwitch, default: usual }) {
  /** @type {Field[]} */
  const fields = [
    { key: name, label: name, isParam: true, isSwitch, hint: summary.replace(/^1: /, ""), usual: String(usual ?? "") },
  ];
  // Of a family such as slice0, slice1 and so on, there is always one more to fill in.
  while (name.endsWith("0") && paramValue(fields[fields.length - 1].key)) {
    const key = name.slice(0, -1) + fields.length;
    fields.push({ key, label: key, isParam: true });
  }
  return fields;
}

/** The settings that apply to the run. @type {() => Field[]} */
function applicable() {
  /** @type {(role: string, name?: string) => Policy | undefined} */
  const named = (role, name = state.get(role) ?? reply.used?.[role]) =>
    catalogue.policies[role].find((policy) => policy.name === name);
  const ready = (ticked().length ? ticked() : [reply.used?.ready ?? "priority"]).flatMap(
    (name) => named("ready", name) ?? [],
  );
  const [isScenario, hasSeveral] = [
    reply.workload?.isTable === false,
    Number(state.get("cpus") ?? reply.used?.cpus) > 1,
  ];
  /** @type {(trait: keyof Policy) => boolean} */
  const any = (trait) => ready.some((policy) => policy[trait]);
  /** @type {(key: string, label: string) => Field} */
  const menu = (key, label) => ({
    key,
    label,
    options: [["", say("default")], ...catalogue.policies[key].map(({ name }) => [name, name])],
  });
  const unfitting = [
    hasSeveral ? ["switch", "idle_switch"] : ["migration"],
    any("preempts") ? [] : ["no_preempt", "keep_place"],
  ].flat();
  const own = [...ready, ...(hasSeveral ? [named("balance") ?? []].flat() : [])].flatMap((policy) => policy.params);
  const params = [...own, ...catalogue.conventions.filter(({ name }) => !unfitting.includes(name))];
  const sets = catalogue.sets.filter((set) => params.some(({ name }) => set.params.includes(name)));
  const ends = [
    ["", "?"],
    ["low", say("the smallest number")],
    ["high", say("the largest number")],
  ];
  /** @type {(Field | false | 0 | undefined)[]} */
  const fields = [
    any("usesSlice") && { key: "slice", label: say("Time slice"), isMain: true, usual: reply.used?.slice },
    any("usesPriorities") &&
      reply.workload?.hasRanks && { key: "urgent", label: say("Runs first"), isMain: true, options: ends },
    any("hasQueues") && {
      key: "queues",
      label: say("Queues"),
      isMain: true,
      hint: say("From the top, such as rr:2,fcfs"),
    },
    { key: "cpus", label: say("CPUs"), isMain: true, usual: reply.used?.cpus },
    hasSeveral && { ...menu("balance", say("Balancer")), isMain: true },
    isScenario && { ...menu("locks", say("Locks")), isMain: true },
    isScenario && menu("sleep", say("Sleep")),
    sets.length && {
      key: "conventions",
      label: say("Conventions"),
      options: [["", say("default")], ...sets.map(({ name, summary }) => [name, `${name}: ${summary}`])],
    },
    ...params
      .flatMap(paramFields)
      .map((field) =>
        field.key === "no_preempt" ? { ...field, label: say("No preemption"), hint: "", isMain: true } : field,
      ),
    !isScenario && {
      key: "columns",
      label: say("Columns"),
      hint: say("For a table with no header, such as name,arrival,burst"),
    },
  ];
  return fields.filter((field) => !!field);
}

/** What is set, and has no field among `fields`. @type {(fields: Field[]) => Field[]} */
function strays(fields) {
  /** @type {Field[]} */
  const set = [...state]
    .filter(([key]) => ![...PAGE_KEYS, "workload", "ready"].includes(key))
    .map(([key, value]) => {
      const name = key === "param" ? value.split("=")[0] : key;
      return { key: name, label: name, isParam: key === "param", isMain: true };
    });
  return set.filter(({ key }) => !fields.some((field) => field.key === key));
}

/** @type {(field: Field, value: string) => void} */
const setField = ({ key, isParam }, value) => (isParam ? chooseParam : choose)(key, value);

/** @type {(parent: Element, field: Field) => void} */
function addField(parent, field) {
  const id = `set-${field.key}`;
  add(parent, "label", field.label, { htmlFor: id });
  const control = field.options
    ? add(parent, "select", "", { id })
    : add(parent, "input", "", { id, type: field.isSwitch ? "checkbox" : "text" });
  control.append(...(field.options ?? []).map(([value, text]) => new Option(text, value)));
  if (field.hint) add(parent, "small", field.hint);
  control.oninput = () => {
    setField(field, field.isSwitch && "checked" in control ? (control.checked ? "1" : "") : control.value.trim());
    changed();
  };
}

/** The fields that are on the page, as JSON. */
let fieldsShown = "";

/** @type {() => void} */
export function showSettings() {
  for (const box of byId("ready").querySelectorAll("input")) {
    box.checked = (reply.ready?.length ? reply.ready : [reply.used?.ready]).includes(box.value);
  }
  const fitting = applicable();
  // What a link has set is always on show, so that it can be taken back.
  const fields = [...fitting, ...strays(fitting)];
  const [shape, focused] = [JSON.stringify(fields.map((field) => ({ ...field, usual: "" }))), document.activeElement];
  if (shape !== fieldsShown) {
    fieldsShown = shape;
    for (const id of ["settings", "more-settings"]) byId(id).replaceChildren();
    fields.forEach((field) => addField(byId(field.isMain ? "settings" : "more-settings"), field));
  }
  for (const { key, isParam, isSwitch, isMain, usual } of fields) {
    const control = /** @type {HTMLInputElement} */ (byId(`set-${key}`));
    const value = isParam ? paramValue(key) : (state.get(key) ?? "");
    if (isSwitch) control.checked = value === "1";
    else if (control.value.trim() !== value) control.value = value;
    control.placeholder = usual ?? "";
    if (value && !isMain) byId("more", HTMLDetailsElement).open = true;
  }
  if (focused && !focused.isConnected) document.getElementById(focused.id)?.focus();
}

/** @type {() => void} */
export function addPolicies() {
  for (const { name, summary } of catalogue.policies.ready) {
    const label = add(byId("ready"), "label", "", { title: summary });
    add(label, "input", "", { type: "checkbox", value: name, ariaDescription: summary });
    label.append(` ${name === "fifo" ? "rr" : name}`);
  }
  byId("ready").onchange = () => {
    choose("ready", ticked().join());
    strays(applicable()).forEach((field) => setField(field, ""));
    changed();
  };
}
