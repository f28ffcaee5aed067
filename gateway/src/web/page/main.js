// @ts-check
// The wheelhouse page: follows the box, lays out what it says, and dispatches taps.

import { alertSummary, alertTitle, alertsOf, card, displayName, isAlert, isSounding, isWithheld, notice, withheldNotice } from "./alarm.js";
import { beaconsPanel } from "./beacons.js";
import { pair, pollLive, post, read, secondsLost } from "./box.js";
import * as dialogs from "./dialogs.js";
import { button, byId, h, settings, show } from "./dom.js";
import { duration, secondsBetween } from "./figures.js";
import { gearPanel } from "./gear.js";
import { hasNoReceiver, healthPanel, lamps } from "./health.js";
import { logPanel } from "./log.js";
import * as plot from "./plot.js";
import { seenTexts, textBanners, textKey } from "./shore.js";
import { chirp, isMuted, sound, unmute } from "./sound.js";
import { switchLanguage, t } from "./words.js";

/** @typedef {import("./box.js").Json} Json */

/** @type {Record<string, (list: Json[], live: Json) => import("./dom.js").Child>} */
const PANELS = { plot: () => null, gear: gearPanel, beacons: beaconsPanel, log: logPanel, health: healthPanel };
const MAX_NOTICES = 3;
const REFRESH_INTERVAL_MS = 1500;
/** A tap this soon after the one that opened a dialog, and this near it, is half of a double tap. */
const DOUBLE_TAP_MS = 500;
const DOUBLE_TAP_PX = 20;

/** @type {Json | null} */
let live = null;
/** @type {Record<string, Json[]>} */
const lists = { gear: [], beacons: [], log: [] };
let tab = "plot";
/** The alarms that were sounding at the last update, by a key that changes when one sounds anew. @type {Map<string, Json>} */
let sounding = new Map();
/** The keys of the alarms that are silenced on this device alone. */
let silenced = new Set();
/** @type {MouseEvent | null} */
let lastTapOutsideDialog = null;
let tests = new Set();
let lostSilenced = false;
let refreshAt = 0;

/** @param {Json | null} latest */
function update(latest) {
  if (latest) {
    live = latest;
    lostSilenced = false;
    handleNewIncidents(latest.incidents, latest.run);
    if (performance.now() >= refreshAt) void refresh();
  }
  render();
}

/** Reacts to new alarms and tests. A new alarm closes any dialog and shows the plot. @param {Json[]} incidents @param {number} run */
function handleNewIncidents(incidents, run) {
  const nowSounding = new Map(incidents.filter(isSounding).map((alarm) => [`${run} ${alarm.id} ${alarm.sounding}`, alarm]));
  const nowTesting = new Set(incidents.filter(({ state }) => state === "test").map(({ id }) => id));
  if ([...nowSounding.keys()].some((key) => !sounding.has(key))) {
    dialogs.dismiss();
    tab = "plot";
    scrollTo(0, 0);
  }
  if ([...nowTesting].some((id) => !tests.has(id))) chirp();
  silenced = new Set([...silenced].filter((key) => nowSounding.has(key)));
  sounding = nowSounding;
  tests = nowTesting;
}

async function refresh() {
  if (!live) return;
  refreshAt = Infinity;
  const name = tab === "plot" ? "gear" : tab;
  try {
    if (tab === "plot") await plot.refresh(live);
    if (name in lists) lists[name] = (await read(`api/${name}`)) ?? lists[name];
  } finally {
    refreshAt = performance.now() + REFRESH_INTERVAL_MS;
  }
  render();
}

function render() {
  const lost = secondsLost();
  const ringing = [...sounding.keys()].some((key) => !silenced.has(key));
  sound(ringing ? "alarm" : lost && !lostSilenced ? "lost" : null);
  document.body.classList.toggle("is-lost", lost > 0);
  show(byId("lost"), lost > 0 && h("div.lost", {},
    h("h1", {}, t("lost_title")),
    h("p", {}, t("lost_text", duration(lost))),
    !lostSilenced && button("", "hush_lost", "", t("silence")),
  ));
  if (!live) return;
  const alerts = alertsOf(live);
  const fullCards = innerWidth < 1100 ? 1 : 2;
  document.body.classList.toggle("compact", alerts.length > fullCards);
  document.body.dataset.alerts = String(Math.min(alerts.length, 2));
  document.title = lost ? t("lost_title") : alerts.length ? `${alertTitle(alerts[0])} · ${displayName(alerts[0])}` : "mobridge";
  show(byId("header"), header(live));
  show(byId("banners"), banners(live, alerts.length > 0));
  show(byId("alarms"),
    alerts.length > 2 * fullCards && alertSummary(alerts),
    alerts.map((alert, index) => card(alert, index + 1, /** @type {Json} */ (live))),
    live.more_alerts > 0 && h("p.warning", {}, t("more_alerts", live.more_alerts)),
    alerts.length > 0 && shoreNotices(live),
  );
  show(byId("footer"), ringing && button("acknowledge", "acknowledge", "", t(live.may_act && !lost ? "acknowledge" : "silence_here")));
  showTab(live);
  dialogs.render(live);
}

/** @param {Json} live */
function header(live) {
  return [
    h("b.vessel", {}, live.vessel, live.simulated && h("span.tag.info", {}, t("simulated"))),
    lamps(live.status),
    h("div.buttons", {},
      button("", "theme", "", t(document.documentElement.dataset.theme === "night" ? "day" : "night")),
      button("", "language", "", t("other_language")),
    ),
  ];
}

/** Withheld cancels and BeiDou texts. In an alarm they follow the casualties. @param {Json} live */
function shoreNotices(live) {
  return [live.incidents.filter(isWithheld).map(withheldNotice), textBanners(live.status.texts ?? [])];
}

/** @param {Json} live @param {boolean} inAlarm */
function banners(live, inAlarm) {
  const banner = (/** @type {string} */ tone, /** @type {string} */ text, /** @type {import("./dom.js").Child} */ action = null) =>
    h(`div.banner.${tone}`, {}, h("span", {}, text), action);
  const drill = live.status.parts.watch?.drill;
  const notices = live.incidents.filter((/** @type {Json} */ incident) => !isAlert(incident) && !isWithheld(incident));
  return [
    drill && banner(drill.ending ? "warn" : "drill",
      t(drill.ending ? "drill_ending" : "drill_running", duration(secondsBetween(live.status.time, drill.ends)), drill.beacons.join(", ")),
      button("", "end_drill", "", t("drill_end"))),
    hasNoReceiver(live.status) && banner("bad", t("deaf")),
    isMuted() && banner("warn", t("muted"), button("", "none", "", t("unmute"))),
    !live.may_act && (!inAlarm || silenced.size > 0) && banner("warn", t(inAlarm ? "unpaired_in_alarm" : "unpaired"), button("", "ask_pin", "", t("pin_title"))),
    !inAlarm && shoreNotices(live),
    !inAlarm && notices.map((/** @type {Json} */ incident) => notice(incident, live)).filter(Boolean).slice(0, MAX_NOTICES),
  ];
}

/** @param {Json} live */
function showTab(live) {
  const faults = Object.values(live.status.parts).filter((part) => part.fault).length;
  /** @type {Record<string, number>} */
  const badges = { gear: live.gear_notices, beacons: live.overdue_beacons, health: faults };
  show(byId("tabs"), Object.keys(PANELS).map((name) =>
    button(name === tab ? "chosen" : "", "tab", name, t(`tab_${name}`), badges[name] > 0 && h("span.badge", {}, badges[name]))));
  byId("plot-panel").hidden = tab !== "plot";
  byId("panel").hidden = tab === "plot";
  show(byId("panel"), PANELS[tab](lists[tab], live));
  if (tab === "plot" && !document.hidden) plot.draw(live, lists.gear);
}

/** @param {string} route @param {Json} [body] */
async function sendCommand(route, body) {
  const answer = await post(`api/${route}`, body);
  if (answer.status === 200) {
    dialogs.dismiss();
    return refresh();
  }
  if (answer.status === 401) dialogs.ask(dialogs.pin);
  else dialogs.showError(answer.status ? t("refused", answer.body.error) : t("no_answer"));
}

/** @param {() => unknown} action */
function withPin(action) {
  return live?.may_act ? action() : dialogs.ask(dialogs.pin);
}

/** Acknowledges the sounding alarms. It never asks for the PIN: a device without it just falls silent. */
async function acknowledge() {
  if (!live?.may_act || secondsLost()) {
    for (const key of sounding.keys()) silenced.add(key);
    return;
  }
  const answers = await Promise.all([...sounding.values()].map((alarm) => post(`api/incidents/${alarm.id}/acknowledge`, { sounding: alarm.sounding })));
  // An alarm that has sounded anew meanwhile just goes on.
  if (answers.some(({ status, body }) => status !== 200 && body.refusal?.code !== "sounded_again")) dialogs.showError(t("no_answer"));
}

/** @param {string} theme */
function setTheme(theme) {
  document.documentElement.dataset.theme = theme;
}

/** @type {Record<string, (argument: string) => unknown>} */
const ACTIONS = {
  acknowledge,
  close: (id) => withPin(() => dialogs.ask(dialogs.closing(id))),
  close_recovered: (id) => sendCommand(`incidents/${id}/close`, { reason: "recovered" }),
  close_false_alarm: (id) => sendCommand(`incidents/${id}/close`, { reason: "false_alarm" }),
  close_stop_relaying: (id) => sendCommand(`incidents/${id}/close`, { reason: "stop_relaying" }),
  cancel_anyway: (id) => withPin(() => dialogs.ask(dialogs.cancellingAnyway(id))),
  confirm_cancel_anyway(id) {
    const reason = live?.incidents.find((/** @type {Json} */ each) => each.id === id)?.closed_reason;
    return sendCommand(`incidents/${id}/close`, { reason, cancel_anyway: true });
  },
  relay: (id) => withPin(() => dialogs.ask(dialogs.relaying(id))),
  confirm_relay: (id) => sendCommand(`incidents/${id}/relay`),
  text_seen(key) {
    const kept = (live?.status.texts ?? []).map(textKey);
    settings.set("seen_texts", [...seenTexts().filter((seen) => kept.includes(seen)), key].join());
  },
  dismiss: (id) => sendCommand(`incidents/${id}/acknowledge`),
  reopen: (id) => withPin(() => dialogs.ask(dialogs.reopening(id))),
  confirm_reopen: (id) => sendCommand(`incidents/${id}/reopen`),
  plan_drill: () => withPin(() => dialogs.ask(dialogs.drill(lists.beacons))),
  start_drill() {
    const answers = dialogs.answers();
    const beacons = [...(live?.status.parts.watch?.drill?.beacons ?? []), ...answers.getAll("beacon").filter(Boolean)];
    return beacons.length ? sendCommand("drill", { beacons, minutes: Math.round(Number(answers.get("minutes"))) }) : dialogs.showError(t("drill_choose"));
  },
  end_drill: () => sendCommand("drill/end"),
  reset_gear: (id) => sendCommand(`gear/${id}/reset`),
  ask_pin: () => dialogs.ask(dialogs.pin),
  async pair() {
    const status = await pair(String(dialogs.answers().get("pin")).trim());
    if (status !== 200) return dialogs.showError(t({ 401: "pin_wrong", 429: "pin_wait" }[status] ?? "no_answer"));
    if (live) live.may_act = true;
    silenced.clear();
    dialogs.dismiss();
  },
  back: dialogs.dismiss,
  hush_lost() {
    lostSilenced = true;
  },
  tab(name) {
    tab = name;
    return refresh();
  },
  zoom: (steps) => plot.zoom(Number(steps)),
  language: switchLanguage,
  theme() {
    settings.set("theme", document.documentElement.dataset.theme === "night" ? "day" : "night");
    setTheme(settings.get("theme") ?? "night");
  },
};

/** Whether a tap fell on a dialog only because that opened under the finger. @param {MouseEvent} tap */
function isDoubleTap(tap) {
  const first = lastTapOutsideDialog;
  // The keyboard's clicks have a detail of 0.
  if (!first || !tap.detail || tap.timeStamp - first.timeStamp > DOUBLE_TAP_MS) return false;
  return Math.hypot(tap.clientX - first.clientX, tap.clientY - first.clientY) < DOUBLE_TAP_PX;
}

addEventListener("click", async (tap) => {
  const target = /** @type {HTMLElement} */ (tap.target);
  if (!target.closest("dialog")) lastTapOutsideDialog = tap;
  else if (isDoubleTap(tap)) return tap.preventDefault();
  const pressed = /** @type {HTMLElement | null} */ (target.closest("[data-action]"));
  if (pressed) tap.preventDefault();
  if (target.id === "plot") plot.select(tap);
  void unmute().then(render);
  // The wake lock exists only on a secure page, such as the box's own screen.
  navigator.wakeLock?.request("screen").catch(() => {});
  const done = ACTIONS[pressed?.dataset.action ?? ""]?.(pressed?.dataset.argument ?? "");
  render();
  await done;
  render();
});
addEventListener("resize", render);
setInterval(() => {
  if (secondsLost()) render();
}, 1000);

// A white screen at night costs the skipper's night vision, so dark is the safe guess.
setTheme(settings.get("theme") ?? (new Date().getHours() >= 7 && new Date().getHours() < 17 ? "day" : "night"));
// A link ending in #pin=… pairs the device. That part of an address is never sent.
const linked = new URLSearchParams(location.hash.slice(1)).get("pin");
if (linked) {
  history.replaceState(null, "", location.pathname);
  // If the box does not answer in time, the PIN is tried again with each update.
  if (!(await pair(linked))) settings.set("pin", linked);
}
void pollLive(update);
