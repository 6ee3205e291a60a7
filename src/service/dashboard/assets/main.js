// Shows the view that the address names, and keeps it up to date.

/** @import {View, Visit} from "./types.js" */
import { currentAddress } from "./address.js";
import { find, html } from "./dom.js";
import { markNavigation, showConnection, startTheme } from "./header.js";
import { follow, live } from "./live.js";
import { alertView } from "./view-alert.js";
import { eventView } from "./view-event.js";
import { alertsView, eventsView, stationsView } from "./view-lists.js";
import { overview } from "./view-overview.js";
import { regionView } from "./view-region.js";
import { stationView } from "./view-station.js";
import { empty } from "./widgets.js";

/** @type {Map<string, (visit: Visit) => View>} */
const VIEWS = new Map([
  ["", overview],
  ["region", regionView],
  ["alert", alertView],
  ["alerts", alertsView],
  ["event", eventView],
  ["events", eventsView],
  ["station", stationView],
  ["stations", stationsView],
]);

/** @returns {View} */
function unknownView() {
  const element = html("div", {}, html("h1", {}, "Not found"), empty("There is no view at this address."));
  return { title: "Not found", element, update() {} };
}

const main = find("main", HTMLElement);
let leave = new AbortController();
/** @type {View | undefined} */
let shown;

function update() {
  showConnection();
  if (!live.state.status) return;
  if (!shown) {
    const { view, name, options } = currentAddress();
    shown = (VIEWS.get(view) ?? unknownView)({ name, options, signal: leave.signal });
    main.replaceChildren(shown.element);
    markNavigation(view);
  }
  const waiting = live.state.openAlerts().filter((alert) => !alert.acknowledged).length;
  document.title = `${waiting ? `(${waiting}) ` : ""}${shown.title} · firstmotion`;
  shown.update();
}

addEventListener("hashchange", () => {
  leave.abort();
  [leave, shown] = [new AbortController(), undefined];
  update();
  main.focus();
  scrollTo(0, 0);
});

startTheme();
// An error in drawing is reported as such, and not as a lost connection.
follow(() => queueMicrotask(update));
