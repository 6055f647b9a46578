// Requests to the service. Addresses are relative, so the page works under any prefix.

import { askForKey, storedKey } from "./key.js";
import { pause } from "./pacing.js";

const MOST_ATTEMPTS = 4;

export class Problem extends Error {
  constructor(status, detail, faults = []) {
    super(detail);
    this.status = status;
    this.faults = faults;
  }
}

export const sessionPath = (id) => `v1/sessions/${encodeURIComponent(id)}`;

/** Asks for a key if one is needed, and waits if the service is busy. */
export async function request(path, { query = {}, headers = {}, ...options } = {}) {
  for (let attempt = 1; ; attempt++) {
    const key = storedKey();
    const response = await fetch(withQuery(path, query), {
      ...options,
      headers: key ? { ...headers, Authorization: `Bearer ${key}` } : headers,
    }).catch((error) => {
      throw error.name === "AbortError" ? error : new Problem(0, "The service does not answer.");
    });
    if (response.ok) return response;
    const problem = await problemOf(response);
    const wait = Number(response.headers.get("Retry-After"));
    if (response.status === 401) {
      if (key === storedKey() && !(await askForKey(key && problem.message))) throw problem;
    } else if (wait && attempt < MOST_ATTEMPTS) await pause(1000 * wait, options.signal);
    else throw problem;
  }
}

export async function get(path, query, signal) {
  return (await request(path, { query, signal })).json();
}

export async function post(path, type, body, query) {
  const headers = { "Content-Type": type };
  return (await request(path, { method: "POST", headers, body, query })).json();
}

function withQuery(path, query) {
  const pairs = Object.entries(query)
    .flatMap(([name, values]) => [values].flat().map((value) => [name, value]))
    .filter(([, value]) => value != null && value !== "");
  return pairs.length ? `${path}?${new URLSearchParams(pairs)}` : path;
}

async function problemOf(response) {
  const body = await response.json().catch(() => ({}));
  const detail = body.detail ?? `The service answered with status ${response.status}.`;
  return new Problem(response.status, detail, body.errors);
}
