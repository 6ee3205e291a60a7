// Keeps something that is fetched in step with the live state, without asking the daemon too often.

import { Refusal } from "./api.js";
import { live } from "./live.js";

const RETRY_MS = 5_000;

/**
 * Returns a function to be called at every update, with what is wanted and a version of the data behind it. A new
 * query is fetched at once, a new version once `everyMs` has passed, and only one request is under way at a time.
 * @template Query, Answer
 * @param {object} job
 * @param {(query: Query) => Promise<Answer>} job.load
 * @param {(answer: Answer) => void} job.show
 * @param {(error: unknown) => void} job.fail
 * @param {AbortSignal} job.signal
 * @param {number} [job.everyMs]
 * @returns {(query: Query, version?: unknown) => void}
 */
export function refresher({ load, show, fail, signal, everyMs = 4_000 }) {
  /** @type {{query: Query, key: string, version: string}} */
  let wanted;
  let held = { key: "", version: "" };
  let [isBusy, notBefore] = [false, 0];

  async function refresh() {
    const isDue = wanted.key !== held.key || (wanted.version !== held.version && performance.now() >= notBefore);
    if (!isDue || isBusy || signal.aborted || live.trouble) return;
    const { query, key } = (held = wanted);
    isBusy = true;
    try {
      const answer = await load(query);
      notBefore = performance.now() + everyMs;
      if (!signal.aborted) show(answer);
    } catch (error) {
      notBefore = performance.now() + RETRY_MS;
      // A refusal stands until the data change. Anything else is tried again.
      if (!(error instanceof Refusal && error.status < 500)) held = { key, version: "" };
      if (!signal.aborted) fail(error);
    }
    isBusy = false;
    refresh();
  }

  return (query, version) => {
    const key = JSON.stringify([query, live.connection]);
    wanted = { query, key, version: JSON.stringify([version, live.state.status?.model_version]) };
    refresh();
  };
}
