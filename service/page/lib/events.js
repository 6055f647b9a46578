// Following a session's revisions. EventSource cannot send a key, so this reads them by fetch.

import { request } from "./api.js";
import { pause } from "./pacing.js";

const FIRST_RETRY = 250;
const LONGEST_RETRY = 5000;
// The service writes at least every 15 s, so a longer silence is a dead connection.
const LONGEST_SILENCE = 40000;

/** `onStatus` hears "live", "reconnecting", and at the end "deleted" or "refused". */
export async function follow(path, lastSeen, { onRevision, onStatus, signal }) {
  let retry = FIRST_RETRY;
  while (!signal.aborted) {
    // A browser has only six connections to a host, and hidden tabs must not use them up.
    if (document.hidden) {
      await pause(FIRST_RETRY, signal);
      continue;
    }
    const cut = new AbortController();
    const either = AbortSignal.any([signal, cut.signal]);
    document.addEventListener("visibilitychange", () => cut.abort(), { signal: either });
    try {
      const headers = { "Last-Event-ID": lastSeen };
      const response = await request(`${path}/events`, { headers, signal: either });
      onStatus("live");
      retry = FIRST_RETRY;
      for await (const event of eventsOf(response.body, () => cut.abort())) {
        if (event.event === "deleted") return onStatus("deleted");
        if (event.id === undefined) continue;
        lastSeen = event.id;
        onRevision();
      }
    } catch (error) {
      if (error.status === 404) return onStatus("deleted");
      if (error.status === 401 || error.status === 403) return onStatus("refused");
      onStatus("reconnecting");
      retry = Math.min(2 * retry, LONGEST_RETRY);
    } finally {
      cut.abort();
    }
    await pause(retry, signal);
  }
}

async function* eventsOf(body, onSilence) {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (;;) {
    const watchdog = setTimeout(onSilence, LONGEST_SILENCE);
    const { done, value } = await reader.read().finally(() => clearTimeout(watchdog));
    if (done) return;
    const blocks = (rest + value).split("\n\n");
    rest = blocks.pop();
    for (const block of blocks) {
      yield Object.fromEntries(block.split("\n").map((line) => line.split(": ", 2)));
    }
  }
}
