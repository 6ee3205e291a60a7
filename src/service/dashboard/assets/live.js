// The daemon's present state, kept up from its stream of updates.

/** @import {Alert, Quake, Region, Status} from "./types.js" */
import { request } from "./api.js";
import { problem } from "./format.js";

/** A status comes every 2 s. */
const SILENCE_MS = 7_000;
const LONGEST_PAUSE_MS = 5_000;
const MOST_EVENTS = 1_000;
const MOST_RESOLVED_ALERTS = 100;
const STATUSES_IN_RATE = 6;

class State {
  /** @type {Map<string, Region>} */
  regions = new Map();
  /** @type {Map<string, Quake>} In the order in which they last changed. */
  events = new Map();
  /** @type {Map<string, Alert>} */
  alerts = new Map();
  /** @type {Status | undefined} Absent until the present state is whole. */
  status;
  /** @type {{at: number, picks: number}[]} */
  totals = [];
  picksSeenAt = Date.now();

  /** @param {{region?: Region, event?: Quake, alert?: Alert, status?: Status}} update */
  take({ region, event, alert, status }) {
    if (region) this.regions.set(region.name, region);
    if (event) {
      this.events.delete(event.event_id);
      this.events.set(event.event_id, event);
      if (this.events.size > MOST_EVENTS) this.events.delete(this.events.keys().next().value ?? "");
    }
    if (alert && alert.revision >= (this.alerts.get(alert.alert_id)?.revision ?? 0)) {
      this.alerts.set(alert.alert_id, alert);
      const resolved = [...this.alerts.values()].filter((each) => !isOpen(each));
      for (const old of resolved.slice(0, -MOST_RESOLVED_ALERTS)) this.alerts.delete(old.alert_id);
    }
    if (status) {
      if (status.picks_total !== this.status?.picks_total) this.picksSeenAt = Date.now();
      this.totals = [...this.totals, { at: performance.now(), picks: status.picks_total }].slice(-STATUSES_IN_RATE);
      this.status = status;
    }
  }

  picksPerSecond() {
    const [first, last] = [this.totals[0], this.totals.at(-1)];
    return last && last.at > first.at ? (1000 * (last.picks - first.picks)) / (last.at - first.at) : undefined;
  }

  /** The latest first. */
  openAlerts() {
    return [...this.alerts.values()].filter(isOpen).sort((a, b) => Date.parse(b.time) - Date.parse(a.time));
  }

  /** Without the mesh cells that have no events. */
  shownRegions() {
    return [...this.regions.values()].filter((region) => region.all.events > 0 || !isCell(region.name));
  }
}

/** @param {Alert} alert */
export const isOpen = (alert) => alert.state !== "ALERT_STATE_RESOLVED" && alert.kind !== "ALERT_KIND_TEST";

/** @param {string} name */
export const isCell = (name) => /:[\d.]+[NS]:[\d.]+[EW](:|$)/.test(name);

export const live = {
  state: new State(),
  /** Rises with each connection, after which whatever was fetched may be out of date. */
  connection: 0,
  /** @type {number | undefined} */
  heardAt: undefined,
  /** Why the state is stale; empty while it is not. */
  trouble: "",
};

/**
 * Reads one connection until it fails. The old state stays on show until the new one is whole.
 * @param {AbortController} stop
 * @param {() => void} onChange
 */
async function read(stop, onChange) {
  const giveUp = () => stop.abort(new Error("the daemon has fallen silent"));
  // The clock does not run while somebody types a token.
  const watch = () => setInterval(() => document.querySelector("dialog[open]") || giveUp(), SILENCE_MS);
  let watchdog = watch();
  try {
    const { body } = await request("updates", {}, { signal: stop.signal });
    const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
    const state = new State();
    for (let rest = ""; ;) {
      const chunk = await reader?.read().catch(() => undefined);
      if (!chunk || chunk.done) throw new Error("the connection to the daemon was lost");
      clearInterval(watchdog);
      watchdog = watch();
      const lines = (rest + chunk.value).split("\n");
      rest = lines.pop() ?? "";
      for (const line of lines) state.take(JSON.parse(line));
      if (!state.status) continue;
      if (live.state !== state) live.connection += 1;
      Object.assign(live, { state, heardAt: Date.now(), trouble: "" });
      onChange();
    }
  } finally {
    clearInterval(watchdog);
  }
}

/**
 * Follows the daemon for as long as the page is open.
 * @param {() => void} onChange
 */
export async function follow(onChange) {
  let stop = new AbortController();
  // A browser has six connections to a host. Tabs in the background would soon hold them all.
  document.addEventListener("visibilitychange", () => {
    if (document.hidden) stop.abort(new Error("updates were paused while this tab was hidden"));
  });
  for (let failures = 0; ; failures += 1) {
    if (document.hidden) {
      await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
    }
    const before = live.connection;
    stop = new AbortController();
    await read(stop, onChange).catch((error) => (live.trouble = problem(stop.signal.reason ?? error)));
    stop.abort();
    onChange();
    if (live.connection > before) failures = 0;
    // At random, so that pages do not all come back to a restarted daemon at once.
    const pause = Math.min(500 * 2 ** failures, LONGEST_PAUSE_MS) * (0.5 + Math.random() / 2);
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
}
