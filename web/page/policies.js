// The ready policies that are ticked. In a comparison each has settings of its own, as in `rr:slice=2`.

import { add, byId } from "../../trace/src/pictures/dom.js";
import { catalogue, reply, state } from "./state.js";
/** @import { Member } from "./state.js" */

/** @typedef {{name: string, listed: string, settings: Map<string, string>}} Side */

/** @type {() => Member[]} */
export const members = () => catalogue.groups.flatMap((group) => group.members);
/** @type {() => HTMLInputElement[]} */
const policyBoxes = () => [...byId("ready").querySelectorAll("input")];

/** The ready policies of the link. @type {() => Side[]} */
export function readSides() {
  const sides = (state.get("ready") ?? "").split(",").filter(Boolean);
  return sides.map((side, position) => {
    const [name, ...pairs] = side.trim().split(":");
    const listed = members().find((own) => own.name === name)?.listed ?? reply.ready?.[position] ?? name;
    return { name, listed, settings: new Map(pairs.map((pair) => [pair.split("=")[0], pair.split("=")[1] ?? ""])) };
  });
}

/** With no sides the key stays, to say that no box is ticked. @type {(sides: Side[]) => void} */
export function writeSides(sides) {
  /** @type {(side: Side) => string} */
  const written = ({ name, settings }) => [name, ...[...settings].map((pair) => pair.join("="))].join(":");
  state.set("ready", sides.map(written).join());
}

/** The sides that the boxes ask for. Those that stay keep their settings. @type {() => Side[]} */
export function tickedSides() {
  const before = readSides();
  return members().flatMap(({ name, listed }, position) => {
    if (!policyBoxes()[position].checked) return [];
    const kept = before.filter((side) => side.listed === listed);
    return kept.length ? kept : [{ name, listed, settings: new Map() }];
  });
}

/** @type {() => void} */
export function showTicks() {
  const listed = state.has("ready") ? readSides().map((side) => side.listed) : [reply.used?.ready];
  members().forEach((member, position) => (policyBoxes()[position].checked = listed.includes(member.listed)));
  for (const group of byId("ready").querySelectorAll("details"))
    group.open ||= Boolean(group.querySelector(":checked"));
}

/** @type {() => void} */
export function addPolicies() {
  byId("ready").replaceChildren(byId("ready").children[0]);
  catalogue.groups.forEach((group, position) => {
    const box = add(byId("ready"), "details", "", { open: !position });
    add(box, "summary", group.heading);
    for (const { name, listed, title } of group.members) {
      const summary = catalogue.policies.ready.find((policy) => policy.name === listed)?.summary;
      const label = add(box, "label", "", { title: summary });
      add(label, "input", "", { type: "checkbox", value: name, ariaDescription: summary });
      label.append(` ${title} `);
      add(label, "small", name);
    }
  });
}
