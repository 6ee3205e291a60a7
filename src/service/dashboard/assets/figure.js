// The daemon's SVG figures, set inline so that they take the theme's ink.

/** @import {Query} from "./types.js" */
import { request } from "./api.js";
import { html } from "./dom.js";
import { problem } from "./format.js";
import { refresher } from "./refresh.js";
import { button, empty } from "./widgets.js";

/** Leaves connections for other requests, and cores for the picks. */
const MOST_AT_ONCE = 2;

/** @type {Promise<unknown>[]} */
const lanes = Array(MOST_AT_ONCE).fill(Promise.resolve());
let turn = 0;

/**
 * @param {Query} query
 * @param {AbortSignal} signal
 */
function fetchInTurn(query, signal) {
  const lane = turn++ % lanes.length;
  const text = lanes[lane].then(async () => (await request("figure.svg", query, { signal })).text());
  lanes[lane] = text.catch(() => undefined);
  return text;
}

/**
 * @param {string} text
 * @param {string} name
 */
function save(text, name) {
  const href = URL.createObjectURL(new Blob([text], { type: "image/svg+xml" }));
  html("a", { href, download: `${name}.svg` }).click();
  URL.revokeObjectURL(href);
}

/**
 * A figure that is fetched only while it is on the screen, or near it.
 * @param {"small" | "sphere" | "chart"} shape
 * @param {AbortSignal} signal
 * @param {number} [everyMs]
 */
export function figure(shape, signal, everyMs) {
  const element = html("div", { class: `figure ${shape}` });
  const picture = html("div");
  /** @type {[Query, unknown] | undefined} */
  let wanted;
  let [isVisible, text] = [false, ""];

  const saver = button("Save SVG", () => save(text, `${wanted?.[0].kind}`));
  saver.hidden = true;
  element.append(picture, ...(shape === "small" ? [] : [saver]));

  const refresh = refresher({
    load: (/** @type {Query} */ query) => fetchInTurn(query, signal),
    show(answer) {
      text = answer;
      saver.hidden = false;
      picture.replaceChildren(new DOMParser().parseFromString(text, "image/svg+xml").documentElement);
    },
    fail(error) {
      saver.hidden = true;
      picture.replaceChildren(empty(shape === "small" ? "No figure" : problem(error)));
    },
    signal,
    everyMs,
  });
  const observer = new IntersectionObserver(
    (entries) => {
      isVisible = entries[entries.length - 1].isIntersecting;
      if (isVisible && wanted) refresh(...wanted);
    },
    { rootMargin: "200px" },
  );
  observer.observe(element);
  signal.addEventListener("abort", () => observer.disconnect());

  return {
    element,
    /**
     * @param {Query} query
     * @param {unknown} [version]
     */
    show(query, version) {
      wanted = [query, version];
      if (isVisible) refresh(query, version);
    },
  };
}
