/** @import {View, Visit} from "./types.js" */
import { remember } from "./address.js";
import { alertRows, needsAttention } from "./alerts.js";
import { cardGrid, inOrder, WINDOW_NAMES, WINDOWS } from "./cards.js";
import { html, patch } from "./dom.js";
import { eventTable, isBeingRead } from "./events.js";
import * as format from "./format.js";
import { health } from "./health.js";
import { live } from "./live.js";
import { networkMap } from "./map.js";
import { button, chooser, empty, note, panel } from "./widgets.js";

const CARDS_AT_A_TIME = 24;
const MOST_ALERTS = 4;
const LATEST_EVENTS = 8;

/**
 * @param {Visit} visit
 * @returns {View}
 */
export function overview({ options, signal }) {
  const [alerts, feed, events, remark] = [
    html("div"),
    html("section", { class: "health", "aria-label": "Health of the feed" }),
    html("div"),
    html("div"),
  ];
  const [map, cards] = [networkMap(signal), cardGrid(signal)];
  const span = chooser("Window", WINDOW_NAMES, options.get("window"), choose);
  const filter = html("input", {
    type: "search",
    placeholder: "Filter by name",
    "aria-label": "Filter regions by name",
    value: options.get("filter") ?? "",
  });
  filter.addEventListener("input", choose);
  let mostCards = CARDS_AT_A_TIME;
  const more = button("Show more", () => {
    mostCards *= 2;
    update();
  });

  function choose() {
    remember({ window: span.select.value, filter: filter.value || undefined });
    update();
  }

  function showAlerts() {
    const open = live.state.openAlerts().sort((a, b) => Number(needsAttention(b)) - Number(needsAttention(a)));
    const rest =
      open.length > MOST_ALERTS && note(html("a", { href: "#/alerts" }, `${open.length - MOST_ALERTS} more are open`));
    patch(alerts, open.length > 0 && alertRows(open.slice(0, MOST_ALERTS)), rest);
  }

  function update() {
    const window = /** @type {keyof WINDOWS} */ (span.select.value);
    const all = live.state.shownRegions();
    const regions = inOrder(all.filter((region) => region.name.toLowerCase().includes(filter.value.toLowerCase())));
    showAlerts();
    patch(feed, health());
    map.update(regions, WINDOWS[window]);
    cards.update(regions.slice(0, mostCards), window);
    more.hidden = regions.length <= mostCards;
    patch(
      remark,
      !regions.length &&
        empty(
          all.length
            ? "No region has such a name."
            : "No region has had an event yet. Cells appear as events are located.",
        ),
      !more.hidden && note(`${mostCards} of ${format.count(regions.length, "region")}, the busiest first.`),
    );
    if (!isBeingRead(events))
      patch(events, eventTable([...live.state.events.values()].slice(-LATEST_EVENTS).reverse()));
  }

  const regionPanel = panel(
    "Regions",
    html("div", { class: "controls" }, span.label, filter),
    html("div", { class: "card-list" }, cards.element, remark, more),
  );
  const element = html(
    "div",
    { class: "stack" },
    html("h1", { class: "unseen" }, "Overview"),
    alerts,
    feed,
    html(
      "div",
      { class: "overview" },
      html("section", { class: "panel", "aria-label": "Map" }, map.element),
      regionPanel,
    ),
    panel("Latest events", events),
  );
  return { title: "Overview", element, update };
}
