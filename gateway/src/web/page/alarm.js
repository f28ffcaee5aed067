// @ts-check
// One card for each casualty, and a line for each test, caution and closed incident.

import { button, h } from "./dom.js";
import { bearing, bearingAndRange, duration, position, range, secondsBetween } from "./figures.js";
import { t } from "./words.js";

/** @typedef {import("./box.js").Json} Json */

/** The least speed at which the course over the ground says where the bow points. */
const MIN_STEERAGE_KNOTS = 2;
const RECENT_S = 15 * 60;
const MAX_FIX_AGE_S = 180;
/** The range under which no bearing is shown, because GNSS noise swings it round. */
const ALONGSIDE_M = 15;

/** @param {Json} incident */
export function isAlert(incident) {
  return incident.state === "active" || incident.state === "cancelled";
}

/** The open alerts, in an order that an acknowledgement does not change. @param {Json} live @returns {Json[]} */
export function alertsOf(live) {
  const rank = (/** @type {Json} */ alert) => Number(alert.state === "cancelled") * 4 + Number(alert.drill) * 2 + Number(!alert.own_crew);
  /** @type {Json[]} */
  const alerts = live.incidents.filter(isAlert);
  return alerts.sort((a, b) => rank(a) - rank(b) || a.id.localeCompare(b.id));
}

/** One line for each alert, for when their cards cannot all be seen at once. @param {Json[]} alerts @param {Json} live */
export function alertSummary(alerts, live) {
  return h("div.roll", {}, alerts.map((alert, index) =>
    h(`p${isSounding(alert) ? ".bad" : ""}`, {}, h("b", {}, `${index + 1} ${displayName(alert)}`), h("b", {}, bearingAndRange(live.own, /** @type {any} */ (alert))))));
}

/** @param {Json} incident */
export function isSounding(incident) {
  return incident.state === "active" && !incident.acknowledged;
}

/** @param {Json} incident */
export function identity(incident) {
  return incident.identity ?? (incident.mmsi == null ? t("unnamed") : String(incident.mmsi).padStart(9, "0"));
}

/** @param {Json} incident */
export function displayName(incident) {
  return incident.name ?? identity(incident);
}

/** @param {Json} incident */
export function alertTitle(incident) {
  const kind = incident.kind === "distress" && incident.nature >= 100 && incident.nature <= 109 ? `nature_${incident.nature}` : `kind_${incident.kind}`;
  return (incident.drill ? `${t("drill")} · ` : "") + t(kind);
}

/** @param {Json} incident @param {number} number Its mark on the plot. @param {Json} live */
export function card(incident, number, live) {
  const tone = incident.state === "cancelled" ? "cancelled" : incident.drill ? "drill" : "active";
  const about = [incident.name && identity(incident), t(incident.own_crew ? "own_crew" : "not_own_crew")];
  return h(`article.casualty.${tone}${isSounding(incident) ? ".sounding" : ""}`, { "data-id": incident.id },
    h("div.what", {}, h("span.number", {}, number), h("h1", {}, alertTitle(incident))),
    h("div.who", {}, h("h2", {}, displayName(incident)), h("span.dim", {}, about.filter(Boolean).join(" · "))),
    steering(incident, live.own),
    incident.lat == null ? h("p.place.bad", {}, t("no_position")) : h("p.place", {}, position(/** @type {any} */ (incident)).map((half) => h("span", {}, half))),
    h("div.warnings", {}, warnings(incident, live).map((warning) => h("p.warning", {}, warning))),
    h("dl.facts", {}, facts(incident, live).map(([name, value, tone]) => h("div", {}, h("dt", {}, name), h(`dd.${tone}`, {}, value)))),
    h("div.buttons", {}, button("close", "close", incident.id, t("close"))),
  );
}

/** @param {Json} incident @param {Json} own */
function steering(incident, own) {
  if (incident.range_m == null) return h("div.steering");
  const [figure, unit] = range(incident.range_m);
  const near = incident.range_m < ALONGSIDE_M;
  const bow = own.heading ?? (own.speed >= MIN_STEERAGE_KNOTS ? own.course : null);
  const turn = Math.round(((incident.bearing - bow + 540) % 360) - 180);
  const side = Math.abs(turn) <= 5 ? "ahead" : turn > 0 ? "starboard" : "port";
  return h("div.steering", {},
    h("div.figure", {}, h("span.label", {}, t("bearing")), h("b.bearing", {}, near ? "—" : bearing(incident.bearing))),
    h("div.figure", {}, h("span.label", {}, t("range")), h("b.range", {}, figure, h("small", {}, unit))),
    (near || bow != null) && h(`p.turn.${near ? "near" : side}`, {}, near ? t(incident.position_source === "beacon" ? "alongside" : "at_the_mark") : t(`turn_${side}`, Math.abs(turn))),
  );
}

/** @param {Json} incident @param {Json} live @returns {string[]} */
function warnings(incident, live) {
  const { estimate } = incident;
  const silence = duration(secondsBetween(incident.last_heard, incident.time));
  return [
    incident.drill_overrun && t("drill_overrun"),
    incident.state === "cancelled" && t("is_cancelled"),
    incident.cancel_pending && t("cancel_pending"),
    incident.off && t("says_off"),
    incident.lost && incident.state === "active" && t("signal_lost", silence),
    incident.position_source === "own_vessel" && t("own_position_used"),
    incident.lat != null && incident.range_m == null && t("no_own_position"),
    estimate && t("estimate", range(estimate.radius_m).join(" "), position(estimate).join(" "), bearingAndRange(live.own, estimate)),
  ].filter(Boolean);
}

/** The card's facts, each as its name, value and colour. @param {Json} incident @param {Json} live @returns {string[][]} */
function facts(incident, live) {
  const fixAge = incident.fix_time && secondsBetween(incident.fix_time, incident.time);
  return [
    [t(incident.kind === "mob" ? "in_the_water" : "since_alarm"), duration(secondsBetween(incident.first_heard, incident.time)), "large"],
    incident.fix_time && [t("fix_age"), duration(fixAge), fixAge > MAX_FIX_AGE_S ? "large.bad" : "large"],
    [t("beidou"), ...beidouState(incident, live.status.parts)],
    [t("internet"), ...mqttState(live.status.parts)],
    incident.drift && [t("drift"), t("drifting", incident.drift.speed.toFixed(1), bearing(incident.drift.course)), ""],
    incident.reported_by && [t("reported_by"), String(incident.reported_by).padStart(9, "0"), ""],
    incident.dsc_acknowledged_by && [t("dsc_acknowledged_by"), String(incident.dsc_acknowledged_by).padStart(9, "0"), ""],
  ].filter(Boolean);
}

/** The BeiDou relay's state and its colour. Only a confirmation from the shore shows as good. @param {Json} incident @param {Json} parts @returns {[string, string]} */
function beidouState({ relay, drill }, parts) {
  if (drill) return [t("relay_drill"), ""];
  if (!relay) return [t(parts.beidou ? "relay_not_ours" : "relay_no_module"), "bad"];
  const stage = t(`relay_${relay.state}`);
  const obstacle = relay.obstacle === "too_soon" ? null : relay.obstacle;
  if (obstacle) return [`${stage} · ${t(`obstacle_${obstacle}`)}`, "bad"];
  return [stage, { confirmed: "good", queued: "bad", unanswered: "bad" }[/** @type {string} */ (relay.state)] ?? ""];
}

/** @param {Json} parts @returns {[string, string]} */
function mqttState({ mqtt, store }) {
  if (!mqtt) return [t("mqtt_none"), ""];
  if (!mqtt.ok) return [t("mqtt_down"), "bad"];
  return store?.alerts ? [t("mqtt_sending"), ""] : [t("mqtt_delivered"), "good"];
}

/** The banner for an incident that is no open alert, if it needs one. @param {Json} incident @param {Json} live */
export function notice(incident, live) {
  const place = bearingAndRange(live.own, /** @type {any} */ (incident));
  const line = (/** @type {string} */ tone, /** @type {string} */ text, /** @type {import("./dom.js").Child} */ action) =>
    h(`div.banner.${tone}`, { "data-id": incident.id }, h("span", {}, h("b", {}, displayName(incident)), " ", text), action);
  if (incident.state === "test") return line("info", t("test_heard"), null);
  if (incident.state === "caution") {
    if (incident.acknowledged) return null;
    return line("warn", `${t(`caution_${incident.caution}`)} ${place}`, button("", "dismiss", incident.id, t("dismiss")));
  }
  const stage = incident.relay?.state;
  const justClosed = secondsBetween(incident.closed_time, incident.time) < RECENT_S;
  const sending = incident.still_sending && secondsBetween(incident.last_heard, incident.time) < RECENT_S;
  if (!incident.was_alert || !((justClosed && !incident.drill) || sending || stage === "cancelling")) return null;
  const ashore = incident.relay ? ` · ${t("beidou")}: ${beidouState(incident, live.status.parts)[0]}` : "";
  const text = `${t(`closed_${incident.closed_reason}`)}${ashore}${sending ? ` · ${t("still_sending")}` : ""}`;
  return line(sending || stage === "cancelling" || stage === "cancel_withheld" ? "warn" : "info", text, !incident.drill && button("", "reopen", incident.id, t("reopen")));
}
