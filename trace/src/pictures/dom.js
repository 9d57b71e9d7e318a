// Finding, making and labelling elements.

/** @type {Map<string, string>} */
let words = new Map();

/** Puts a label into the reader's language. @type {(english: string) => string} */
export const say = (english) => words.get(english) ?? english;

/** Each pair is a label in English, and in the reader's language. @type {(pairs: [string, string][]) => void} */
export const translateWith = (pairs) => void (words = new Map(pairs));

/**
 * The element with this `id`, which is of the `kind`.
 * @template {HTMLElement} [Kind=HTMLElement]
 * @param {string} id
 * @param {new () => Kind} [kind]
 * @returns {Kind}
 */
export function byId(id, kind) {
  const element = document.getElementById(id);
  if (!(element instanceof (kind ?? HTMLElement))) throw new TypeError(`the page has no such element as #${id}`);
  return /** @type {Kind} */ (element);
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Element} parent
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 */
export function add(parent, tag, text = "", properties = {}) {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  Object.assign(element, properties);
  return element;
}

/** The first row and the first column are headings. @type {(table: HTMLElement, rows: string[][]) => void} */
export function fillTable(table, rows) {
  table.replaceChildren();
  rows.forEach((cells, row) => {
    const line = add(table, "tr");
    cells.forEach((cell, column) => add(line, row && column ? "td" : "th", cell));
  });
}
