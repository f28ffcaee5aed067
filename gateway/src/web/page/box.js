// @ts-check
// Talks to the box. The JSON is described in docs/reference/http.md and docs/reference/alarms.md.

import { settings } from "./dom.js";

/** @typedef {Record<string, any>} Json */

const REQUEST_TIMEOUT_MS = 4000;
const LOST_TIMEOUT_MS = 5000;

/** @param {string} route @param {RequestInit} request @param {string | null} key */
async function call(route, request, key) {
  const controller = new AbortController();
  const timer = setTimeout(() => controller.abort(), REQUEST_TIMEOUT_MS);
  try {
    const headers = key ? { Authorization: `Bearer ${key}` } : undefined;
    const response = await fetch(route, { ...request, headers, signal: controller.signal });
    return { status: response.status, body: await response.json() };
  } catch {
    return { status: 0, body: {} };
  } finally {
    clearTimeout(timer);
  }
}

/** @param {string} route @returns {Promise<any>} `null` if the box does not answer. */
export async function read(route) {
  const { status, body } = await call(route, {}, settings.get("token"));
  return status === 200 ? body : null;
}

/** @param {string} route @param {Json} [body] */
export function post(route, body = {}) {
  return call(route, { method: "POST", body: JSON.stringify(body) }, settings.get("token"));
}

/**
 * Trades the PIN for a token. The PIN is kept too, for a box that has lost its store.
 * @param {string} pin @returns {Promise<number>} The HTTP status.
 */
export async function pair(pin) {
  if (!/^[!-~]+$/.test(pin)) return 401;
  const { status, body } = await call("api/session", { method: "POST" }, pin);
  if (status === 200) settings.set("token", body.token);
  if (status === 200 || (status === 401 && settings.get("pin") === pin)) settings.set("pin", status === 200 ? pin : "");
  return status;
}

let lastAnswerAt = Date.now();

/** Seconds since the box last answered, once that is too long; otherwise 0. */
export function secondsLost() {
  const silence = Date.now() - lastAnswerAt;
  return silence > LOST_TIMEOUT_MS ? silence / 1000 : 0;
}

/**
  * Polls the box for ever. Each answer starts the next request, since browsers slow timers in a hidden tab.
 * @param {(live: Json | null) => void} onUpdate
 */
export async function pollLive(onUpdate) {
  let after = "";
  for (;;) {
    const live = await read(`api/live${after}`);
    after = live ? `?after=${live.seq}` : "";
    if (live) lastAnswerAt = Date.now();
    const pin = settings.get("pin");
    if (live && !live.may_act && pin) live.may_act = (await pair(pin)) === 200;
    try {
      onUpdate(live);
    } catch (error) {
      // A page that cannot show an update must not look as if all were well.
      lastAnswerAt = 0;
      console.error(error);
    }
    if (!live) await new Promise((resolve) => setTimeout(resolve, 500));
  }
}
