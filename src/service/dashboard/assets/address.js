// Addresses of the form #/view/name?options.

/** @import {Query} from "./types.js" */
import { html } from "./dom.js";

/** @param {Query} query Absent values are left out. */
export function queryString(query) {
  const given = Object.entries(query).filter(([, value]) => value !== undefined);
  return given.length ? `?${new URLSearchParams(given.map(([name, value]) => [name, `${value}`]))}` : "";
}

/**
 * @param {"region" | "alert" | "event" | "station"} view
 * @param {string} name
 */
export const address = (view, name) => `#/${view}/${encodeURIComponent(name)}`;

/**
 * @param {"region" | "alert" | "event" | "station"} view
 * @param {string} name
 */
export const link = (view, name, text = name) => html("a", { href: address(view, name) }, text);

export function currentAddress() {
  const [, view = "", name = "", options] = location.hash.match(/^#\/([^/?]*)\/?([^?]*)\??(.*)$/) ?? [];
  // A form's decoder, unlike decodeURIComponent, does not throw on a mistyped escape.
  const decoded = new URLSearchParams(`name=${name.replace(/[+&]/g, encodeURIComponent)}`).get("name") ?? "";
  return { view, name: decoded, options: new URLSearchParams(options) };
}

/**
 * Puts a view's choices in its address, without adding to the history.
 * @param {Query} options
 */
export function remember(options) {
  history.replaceState(null, "", (location.hash.split("?")[0] || "#/") + queryString(options));
}
