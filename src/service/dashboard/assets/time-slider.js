// Chooses a moment in a region's past. The right end stands for the present, and follows it.

import { html } from "./dom.js";
import * as format from "./format.js";
import { button } from "./widgets.js";

const STEPS = 500;

/**
 * @param {string | null} start A time from the address.
 * @param {() => void} onChange
 */
export function timeSlider(start, onChange) {
  const input = html("input", { type: "range", min: 0, max: STEPS, value: STEPS, "aria-label": "Time" });
  const [earliest, reading] = [html("span", { class: "note" }), html("strong")];
  let [first, last] = [NaN, NaN];
  let chosen = Date.parse(start ?? "") || undefined;

  /** @param {number | undefined} time */
  function choose(time) {
    chosen = time;
    onChange();
  }
  // Rounded up past the moment, since the end of a span is exclusive.
  input.addEventListener("input", () =>
    choose(
      input.valueAsNumber < STEPS
        ? 1000 * Math.ceil((first + ((last - first) * input.valueAsNumber) / STEPS + 1) / 1000)
        : undefined,
    ),
  );
  const now = button("Now", () => choose(undefined));

  return {
    element: html("div", { class: "slider" }, earliest, input, reading, now),
    time: () => (chosen === undefined ? undefined : new Date(chosen).toISOString()),
    /**
     * @param {string | undefined} from
     * @param {string | undefined} to
     */
    update(from, to) {
      // The scale stands still while the past is on show, or the thumb would creep.
      if (chosen === undefined || !(last > first)) {
        [first, last] = [Date.parse(from ?? ""), Date.parse(to ?? "")];
        input.disabled = !(last > first);
        input.valueAsNumber =
          chosen === undefined || input.disabled ? STEPS : (STEPS * (chosen - first)) / (last - first);
      }
      now.disabled = chosen === undefined;
      earliest.textContent = from ? format.minute(from) : "";
      input.ariaValueText = reading.textContent = chosen === undefined ? "The present" : `${format.minute(chosen)} UTC`;
    },
  };
}
