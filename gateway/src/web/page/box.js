// @ts-check
// Talks to the box. The JSON is described in docs/reference/http.md and docs/reference/alarms.md.

import { kept } from "./dom.js";

/** @typedef {Record<string, any>} Json */

const PATIENCE_MS = 4000;
const LOST_AFTER_MS = 5000;

/** @param {string} route @param {RequestInit} request @param {string | null} key */
async function call(route, request, key) {
  const giveUp = new AbortController();
  const timer = setTimeout(() => giveUp.abort(), PATIENCE_MS);
  try {
    const headers = key ? { Authorization: `Bearer ${key}` } : undefined;
    const response = await fetch(route, { ...request, headers, signal: giveUp.signal });
    return { status: response.status, body: await response.json() };
  } catch {
    return { status: 0, body: {} };
  } finally {
    clearTimeout(timer);
  }
}

/** @param {string} route @returns {Promise<any>} `null` if the box does not answer. */
export async function read(route) {
  const { status, body } = await call(route, {}, kept.get("token"));
  return status === 200 ? body : null;
}

/** @param {string} route @param {Json} [body] */
export function act(route, body = {}) {
  return call(route, { method: "POST", body: JSON.stringify(body) }, kept.get("token"));
}

/**
 * Trades the PIN for a token. The PIN is kept too, for a box that has lost its store.
 * @param {string} pin @returns {Promise<number>} The HTTP status.
 */
export async function pair(pin) {
  if (!/^[!-~]+$/.test(pin)) return 401;
  const { status, body } = await call("api/session", { method: "POST" }, pin);
  if (status === 200) kept.set("token", body.token);
  if (status === 200 || (status === 401 && kept.get("pin") === pin)) kept.set("pin", status === 200 ? pin : "");
  return status;
}

let heardAt = Date.now();

/** Seconds since the box last answered, once that is too long; otherwise 0. */
export function lostFor() {
  const silence = Date.now() - heardAt;
  return silence > LOST_AFTER_MS ? silence / 1000 : 0;
}

/**
 * Each answer starts the next request. A timer would not do: browsers slow them in a hidden tab.
 * @param {(live: Json | null) => void} each
 */
export async function follow(each) {
  let after = "";
  for (;;) {
    const live = await read(`api/live${after}`);
    after = live ? `?after=${live.seq}` : "";
    if (live) heardAt = Date.now();
    const pin = kept.get("pin");
    if (live && !live.may_act && pin) live.may_act = (await pair(pin)) === 200;
    try {
      each(live);
    } catch (error) {
      // A page that cannot show the news must not look as if all were well.
      heardAt = 0;
      console.error(error);
    }
    if (!live) await new Promise((resolve) => setTimeout(resolve, 500));
  }
}
