// The settings that apply to the policies that are ticked.

import { add, byId, say } from "../../trace/src/pictures/dom.js";
import { members, readSides, showTicks, tickedSides, writeSides } from "./policies.js";
import { PAGE_KEYS, catalogue, changed, choose, chooseParam, paramValue, reply, state } from "./state.js";
/** @import { Side } from "./policies.js" */
/** @import { Param, Policy } from "./state.js" */

/**
 * A field with `options` is a menu, whose first option leaves the default. One with a `side` sets only
 * the policy at that position of a comparison.
 * @typedef {{key: string, label: string, side?: number, isMain?: boolean, isParam?: boolean, isSwitch?: boolean,
 *   hint?: string, usual?: string, options?: string[][]}} Field
 */

// Of the parameters that all policies take, these are about the policy and not about the machine.
const POLICY_CONVENTIONS = ["no_preempt", "keep_place"];

/** @type {(role: string, name?: string) => Policy | undefined} */
const policyNamed = (role, name = state.get(role) ?? reply.used?.[role]) =>
  catalogue.policies[role].find((policy) => policy.name === name);

/** @type {(field: Pick<Field, "key" | "side" | "isParam">) => string} */
function valueOfField({ key, side, isParam }) {
  if (side !== undefined) return readSides()[side]?.settings.get(key) ?? "";
  return isParam ? paramValue(key) : (state.get(key) ?? "");
}

/** @type {(param: Param, side?: number) => Field[]} */
function paramFields({ name, summary, isSwitch, default: usual }, side) {
  const common = { side, isParam: true, isSwitch };
  if (name === "no_preempt") return [{ ...common, key: name, label: say("No preemption"), isMain: true }];
  /** @type {Field[]} */
  const fields = [
    { ...common, key: name, label: name, hint: summary.replace(/^1[:：] ?/, ""), usual: String(usual ?? "") },
  ];
  // Of a family such as slice0, slice1 and so on, there is always one more to fill in.
  while (name.endsWith("0") && valueOfField(fields[fields.length - 1])) {
    const key = name.slice(0, -1) + fields.length;
    fields.push({ ...common, key, label: key });
  }
  return fields;
}

/** The settings of one ready policy. @type {(listed: string, side?: number) => Field[]} */
function policyFields(listed, side) {
  const policy = policyNamed("ready", listed);
  if (!policy) return [];
  const conventions = catalogue.conventions.filter(({ name }) => policy.preempts && POLICY_CONVENTIONS.includes(name));
  const params = [...policy.params, ...conventions];
  const sets = catalogue.sets.filter((set) => params.some(({ name }) => set.params.includes(name)));
  const options = [["", say("default")], ...sets.map(({ name, summary }) => [name, `${name}: ${summary}`])];
  const usual = reply.answers?.[side ?? 0]?.slice ?? reply.used?.slice;
  return [
    ...(policy.usesSlice ? [{ key: "slice", side, label: say("Time slice"), isMain: true, usual }] : []),
    ...(sets.length ? [{ key: "conventions", side, label: say("Conventions"), options }] : []),
    ...params.flatMap((param) => paramFields(param, side)),
  ];
}

/** A menu of the policies of one role, and of all of them at once. @type {(key: string, label: string) => Field} */
function roleMenu(key, label) {
  const names = catalogue.policies[key].map(({ name }) => name);
  const lists = new Set([...names, state.get(key) || names[0], names.join()]);
  return {
    key,
    label,
    options: [["", say("default")], ...[...lists].map((list) => [list, list.replaceAll(",", ", ")])],
  };
}

/** The settings that apply to the run. @type {() => Field[]} */
function applicable() {
  const sides = readSides();
  const names = sides.length ? sides.map(({ listed }) => listed) : [reply.used?.ready ?? "priority"];
  const isComparison = sides.length > 1 || sides.some(({ settings }) => settings.size);
  const [isScenario, hasSeveral] = [
    reply.workload?.isTable === false,
    Number(state.get("cpus") ?? reply.used?.cpus) > 1,
  ];
  /** @type {(trait: keyof Policy) => boolean} */
  const any = (trait) => names.some((name) => policyNamed("ready", name)?.[trait]);
  const unfitting = [
    ...POLICY_CONVENTIONS,
    ...(hasSeveral ? ["switch", "idle_switch"] : ["migration"]),
    ...(isScenario ? [] : ["real_time"]),
  ];
  const params = [
    ...((hasSeveral && policyNamed("balance")?.params) || []),
    ...catalogue.conventions.filter(({ name }) => !unfitting.includes(name)),
  ];
  const isLimited = state.has("in-memory");
  /** @type {(Field | false | undefined)[]} */
  const fields = [
    any("usesPriorities") &&
      reply.workload?.hasRanks && {
        key: "urgent",
        label: say("Runs first"),
        isMain: true,
        options: [
          ["", "?"],
          ["low", say("the smallest number")],
          ["high", say("the largest number")],
        ],
      },
    any("hasQueues") && {
      key: "queues",
      label: say("Queues"),
      isMain: true,
      hint: say("From the top, such as rr:2,fcfs"),
    },
    { key: "cpus", label: say("CPUs"), isMain: true, usual: reply.used?.cpus },
    hasSeveral && { ...roleMenu("balance", say("Balancer")), isMain: true },
    isScenario && { ...roleMenu("locks", say("Locks")), isMain: true },
    isScenario && roleMenu("sleep", say("Sleep")),
    reply.workload?.hasIo && {
      key: "io",
      label: say("I/O devices"),
      isMain: true,
      options: [
        ["", say("as many as needed")],
        ["one", say("one, with a queue")],
        ["by-heading", say("one for each heading")],
      ],
    },
    !isScenario && { key: "in-memory", label: say("Jobs in memory"), usual: say("no limit") },
    isLimited && {
      key: "admit",
      label: say("Admitted first"),
      options: [
        ["", say("the earliest")],
        ["sjf", say("the shortest")],
        ["priority", say("the most urgent")],
      ],
    },
    ...params.flatMap((param) => paramFields(param)),
    !isScenario && {
      key: "columns",
      label: say("Columns"),
      hint: say("For a table with no header, such as name,arrival,burst"),
    },
    ...names.flatMap((name, position) => policyFields(name, isComparison ? position : undefined)),
  ];
  return fields.filter((field) => !!field);
}

/** What is set, and has no field among `fields`. @type {(fields: Field[]) => Field[]} */
function strays(fields) {
  /** @type {Field[]} */
  const set = [...state]
    .filter(([key]) => ![...PAGE_KEYS, "workload", "ready", "as-is"].includes(key))
    .map(([key, value]) => {
      const name = key === "param" ? value.split("=")[0] : key;
      return { key: name, label: name, isParam: key === "param", isMain: true };
    });
  return set.filter(({ key }) => !fields.some((field) => field.key === key && field.side === undefined));
}

/** @type {(field: Field, value: string) => void} */
function setField({ key, side, isParam }, value) {
  if (side === undefined) return (isParam ? chooseParam : choose)(key, value);
  const sides = readSides();
  // A comma or a colon would begin another side or setting, and the comma is meant as a decimal one.
  if (value) sides[side].settings.set(key, value.replace(/[,:]/g, "."));
  else sides[side].settings.delete(key);
  writeSides(sides);
}

/** @type {(field: Field) => string} */
const idOfField = ({ key, side }) => (side === undefined ? `set-${key}` : `set-${key}-of-${side}`);

/** @type {(parent: Element, field: Field) => void} */
function addField(parent, field) {
  const id = idOfField(field);
  if (field.side !== undefined && !parent.querySelector(`[id$=-of-${field.side}]`)) {
    const { name, listed } = readSides()[field.side];
    add(parent, "strong", members().find((member) => member.listed === listed)?.title ?? name);
  }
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
  showTicks();
  const fitting = applicable();
  // What a link has set is always on show, so that it can be taken back.
  const fields = [...strays(fitting), ...fitting];
  const [shape, focused] = [
    JSON.stringify([reply.ready, fields.map((field) => ({ ...field, usual: "" }))]),
    document.activeElement,
  ];
  if (shape !== fieldsShown) {
    fieldsShown = shape;
    for (const id of ["settings", "more-settings"]) byId(id).replaceChildren();
    fields.forEach((field) => addField(byId(field.isMain ? "settings" : "more-settings"), field));
  }
  for (const field of fields) {
    const [{ isSwitch, isMain, usual }, value] = [field, valueOfField(field)];
    const control = /** @type {HTMLInputElement} */ (byId(idOfField(field)));
    if (isSwitch) control.checked = value === "1";
    else if (control.value.trim() !== value) control.value = value;
    control.placeholder = usual ?? "";
    if (value && !isMain) byId("more", HTMLDetailsElement).open = true;
  }
  if (focused && !focused.isConnected) document.getElementById(focused.id)?.focus();
}

/** A policy keeps its settings, whether it now runs alone or beside others. @type {() => void} */
function takeTicks() {
  const [before, sides] = [readSides(), tickedSides()];
  const wereTicked = before.length ? before.map(({ listed }) => listed) : [reply.used?.ready];
  for (const side of sides.length > 1 ? sides.filter(({ listed }) => wereTicked.includes(listed)) : []) {
    for (const field of policyFields(side.listed).filter(valueOfField)) {
      if (!side.settings.has(field.key)) side.settings.set(field.key, valueOfField(field));
    }
  }
  if (sides.length === 1) {
    for (const [key, value] of sides[0].settings)
      (["slice", "conventions", "cpus", "balance", "locks", "sleep"].includes(key) ? choose : chooseParam)(key, value);
    sides[0].settings.clear();
  }
  writeSides(sides);
  // With no box ticked, another is about to be, which may want the same settings.
  if (sides.length) strays(applicable()).forEach((field) => setField(field, ""));
  changed();
}

/** @type {() => void} */
export function listenToSettings() {
  byId("ready").onchange = takeTicks;
}
