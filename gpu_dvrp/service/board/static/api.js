// Requests to the service, with the token from after the link's #.

import { showConnection } from "./dom.js";

export const LOST = "Connection lost. Trying again…";
const RETRY_MS = 2000;
const POLL_MS = 3000;
const TIMEOUT_MS = 30000;
// A stream that died without a word looks like a quiet one, so a quiet one is opened anew.
const SILENCE_MS = 45000;

let token = "";

export const useToken = (value) => (token = value ?? "");
export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

// Another link in the same tab differs only after the #, which loads nothing by itself.
addEventListener("hashchange", () => location.reload());

/** Fetch a path. A failure has a `status` if the service answered. */
async function request(path, options = {}) {
  const headers = { ...options.headers, ...(token && { Authorization: `Bearer ${token}` }) };
  const signal = options.signal ?? AbortSignal.timeout(TIMEOUT_MS);
  const response = await fetch(path, { ...options, headers, signal, cache: "no-store" });
  if (response.ok) return response;
  const body = await response.json().catch(() => ({}));
  const error = new Error(body.error ?? `the service answered ${response.status}`);
  throw Object.assign(error, { status: response.status });
}

export const get = async (path) => (await request(path)).json();
export const pathOf = (kind, id) => `${kind}/${encodeURIComponent(id)}`;

/** Post an event. Resolves to its reply, which has `ok: false` and an `error` on any failure. */
export async function post(path, event) {
  const headers = { "Content-Type": "application/json" };
  try {
    return (await request(path, { method: "POST", headers, body: JSON.stringify(event) })).json();
  } catch (error) {
    if (error.status) return { ok: false, status: error.status, error: error.message };
    return { ok: false, isLost: true, error: "no answer came, so check whether this took effect" };
  }
}

/** Send an event under a new id, which makes it safe to send again when no answer comes. */
export async function send(event) {
  // crypto.randomUUID is missing on plain HTTP.
  const id = `page-${crypto.getRandomValues(new BigUint64Array(1))[0].toString(36)}`;
  for (let retries = 2; ; retries--) {
    const reply = await post("events", { ...event, id });
    if (!reply.isLost || !retries) return { ...reply, id };
    await pause(RETRY_MS / 2);
  }
}

/** Call `onChange` on connecting and after each change, and reconnect for ever. */
export async function follow(onChange, onUnauthorized) {
  for (;;) {
    const connection = new AbortController();
    const watch = () => setTimeout(() => connection.abort(), SILENCE_MS);
    let watchdog = watch();
    try {
      const reader = (await request("stream", { signal: connection.signal })).body.getReader();
      do {
        clearTimeout(watchdog);
        watchdog = watch();
        onChange();
      } while (!(await reader.read()).done);
      showConnection(LOST);
    } catch (error) {
      if (error.status === 401 || error.status === 403) await onUnauthorized();
      else showConnection(error.status ? `Not live: ${error.message}` : LOST);
    }
    clearTimeout(watchdog);
    if (!connection.signal.aborted) await pause(RETRY_MS);
  }
}

/** Show what is at `path` every few seconds. Returns a function that does so at once. */
export function poll(path, show) {
  let latest = 0;
  let timer;
  async function refresh() {
    const turn = ++latest;
    clearTimeout(timer);
    const answer = await get(path).catch((error) => error);
    if (turn !== latest) return;
    timer = setTimeout(refresh, POLL_MS);
    if (answer instanceof Error) {
      const isRefused = [401, 403, 404].includes(answer.status);
      showConnection(isRefused ? "This link is not valid, or no longer is." : LOST);
    } else {
      showConnection(null);
      show(answer);
    }
  }
  refresh();
  return refresh;
}
