// Finding, making and labelling elements.

/** Puts a label into the reader's language. @type {(english: string) => string} */
export let say = (english) => english;

/** @type {(translation: typeof say) => void} */
export const translateWith = (translation) => void (say = translation);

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
