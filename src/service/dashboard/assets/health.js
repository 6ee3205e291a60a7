// The health of the feed.

import * as format from "./format.js";
import { live } from "./live.js";
import { tiles } from "./widgets.js";

const QUIET_FROM_S = 30;

export function health() {
  const { state } = live;
  const { status } = state;
  if (!status) return undefined;
  const [rate, quietS] = [state.picksPerSecond(), (Date.now() - state.picksSeenAt) / 1000];
  const rejects = Object.entries(status.rejects).sort((a, b) => b[1] - a[1]);
  return tiles([
    [
      "Feed",
      status.ready ? "Ready" : "▲ Not ready",
      status.not_ready_reasons.join("; ") ||
        (quietS > QUIET_FROM_S && `no pick for ${format.duration(quietS)} or more`),
    ],
    [
      "Picks a second",
      format.fixed(rate, rate && rate < 10 ? 1 : 0),
      `${format.whole(status.picks_total)} since the start`,
    ],
    ["Lag", format.whole(status.consumer_lag_messages), "messages behind"],
    [
      "Rejected picks",
      format.whole(status.rejects_total),
      rejects.map(([reason, count]) => `${reason.replaceAll("_", " ")} ${format.whole(count)}`).join(", "),
    ],
    [
      "Open events",
      format.whole(status.events_open),
      `${format.count(status.mechanisms_waiting, "mechanism")} waiting`,
    ],
    ["Model", status.model_version, status.pending_model_version && `changing to ${status.pending_model_version}`],
  ]);
}
