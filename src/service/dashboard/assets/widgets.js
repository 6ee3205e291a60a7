// The small parts that several views share.

/** @import {Child} from "./dom.js" */
import { html } from "./dom.js";

/**
 * @param {string} title
 * @param {Child[]} children
 */
export const panel = (title, ...children) => html("section", { class: "panel" }, html("h2", {}, title), ...children);

/** @param {Child[]} children */
export const columns = (...children) => html("div", { class: "columns" }, ...children);

/** @param {Child[]} children */
export const note = (...children) => html("p", { class: "note" }, ...children);

/** @param {string} text What is missing, and why. */
export const empty = (text) => html("p", { class: "empty" }, text);

/** @param {[string, Child][]} pairs Those without a value are left out. */
export function facts(pairs) {
  const given = pairs.filter(([, value]) => value);
  return html(
    "dl",
    { class: "facts" },
    ...given.flatMap(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]),
  );
}

/** @param {[name: string, value: Child, detail?: Child][]} items */
export function tiles(items) {
  const all = items.map(([name, value, detail]) =>
    html("div", {}, html("dt", {}, name), html("dd", {}, html("strong", {}, value), html("small", {}, detail))),
  );
  return html("dl", { class: "tiles" }, ...all);
}

/**
 * @param {string[]} headings
 * @param {Child[][]} rows
 */
export function table(headings, rows) {
  const head = html("tr", {}, ...headings.map((heading) => html("th", { scope: "col" }, heading)));
  const body = rows.map((cells) => html("tr", {}, ...cells.map((cell) => html("td", {}, cell))));
  return html("div", { class: "scroll" }, html("table", {}, html("thead", {}, head), html("tbody", {}, ...body)));
}

/**
 * @param {string} name
 * @param {Record<string, string>} choices Labels by value.
 * @param {string | null} chosen
 * @param {() => void} onChange
 */
export function chooser(name, choices, chosen, onChange) {
  const options = Object.entries(choices).map(([value, text]) =>
    html("option", { value, selected: value === chosen }, text),
  );
  const select = html("select", { "aria-label": name }, ...options);
  select.addEventListener("change", onChange);
  return { select, label: html("label", {}, name, select) };
}

/**
 * @param {string} text
 * @param {() => void} onClick
 * @param {string} [name] For a button whose text is a symbol.
 */
export function button(text, onClick, name) {
  const element = html("button", { type: "button", "aria-label": name, title: name }, text);
  element.addEventListener("click", onClick);
  return element;
}
