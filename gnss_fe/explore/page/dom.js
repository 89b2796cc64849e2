// Making elements. Text goes in as text, never as markup, so that users' names stay what they are.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string>} attributes
 * @param {(Node | string)[]} children
 */
export function make(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/**
 * An element of index.html.
 * @template {HTMLElement} Kind
 * @param {string} id
 * @param {new () => Kind} kind
 */
export function find(id, kind) {
  const element = document.getElementById(id);
  if (!(element instanceof kind)) throw new Error(`The page has no ${kind.name} called ${id}.`);
  return element;
}

/**
 * An alert that is written again is read out again.
 * @param {HTMLElement} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * It is left alone if it has these already, as it may be open.
 * @param {HTMLSelectElement} select
 * @param {[text: string, value: string][]} options
 * @param {string} chosen
 */
export function setOptions(select, options, chosen) {
  const values = [...select.options].map((option) => option.value);
  if (values.length !== options.length || options.some(([, value], n) => value !== values[n])) {
    select.replaceChildren(...options.map((option) => new Option(...option)));
  }
  if (select.value !== chosen) select.value = chosen;
}
