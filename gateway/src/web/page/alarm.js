// @ts-check
// One card for each casualty, and a line for each test, caution and closed incident.

import { button, h } from "./dom.js";
import { bearing, bearingAndRange, duration, position, range, secondsBetween } from "./figures.js";
import { beidouState, mqttState, unsent } from "./shore.js";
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
  const rank = (/** @type {Json} */ alert) => Number(alert.state === "cancelled" && !alert.own_crew) * 4 + Number(alert.drill) * 2 + Number(!alert.own_crew);
  /** @type {Json[]} */
  const alerts = live.incidents.filter(isAlert);
  return alerts.sort((a, b) => rank(a) - rank(b) || a.id.localeCompare(b.id));
}

/** One line for each alert, for when their cards cannot all be seen at once. @param {Json[]} alerts */
export function alertSummary(alerts) {
  return h("div.roll", {}, alerts.map((alert, index) =>
    h(`p${isSounding(alert) ? ".bad" : ""}`, {}, h("b", {}, `${index + 1} ${displayName(alert)}`), h("b", {}, whereabouts(alert)))));
}

/** Bearing and range, with any doubt. Nothing while the box does not know own position. @param {Json} incident */
function whereabouts(incident) {
  if (incident.range_m == null) return "";
  return `${bearing(incident.bearing)} · ${range(incident.range_m).join(" ")}${doubtTag(incident)}`;
}

/** What is wrong with a position, in brackets, to follow it. @param {Json} incident An incident, or an entry of the log. */
export function doubtTag({ position_source, position_doubt }) {
  const doubt = position_source === "own_vessel" ? position_source : position_doubt;
  return doubt ? ` ${t(`tag_${doubt}`)}` : "";
}

/** @param {Json} incident */
export function isSounding(incident) {
  return incident.sounding != null;
}

/** @param {Json} incident */
export function identity(incident) {
  if (incident.card != null) return t("beidou_card", incident.card);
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
  const tone = incident.state === "cancelled" && !isSounding(incident) ? "cancelled" : incident.drill ? "drill" : "active";
  const about = [incident.name && identity(incident), t(incident.own_crew ? "own_crew" : "not_own_crew"), incident.aboard != null && t(incident.aboard ? "aboard" : "away")];
  return h(`article.casualty.${tone}${isSounding(incident) ? ".sounding" : ""}`, { "data-id": incident.id },
    h("div.what", {}, h("span.number", {}, number), h("h1", {}, alertTitle(incident))),
    h("div.who", {}, h("h2", {}, displayName(incident)), h("span.dim", {}, about.filter(Boolean).join(" · "))),
    steering(incident, live.own),
    incident.lat == null ? h("p.place.bad", {}, t("no_position")) : h("p.place", {}, position(/** @type {any} */ (incident)).map((half) => h("span", {}, half))),
    h("div.warnings", {}, warnings(incident, live).map((warning) => h("p.warning", {}, warning))),
    h("div.unsent", {}, unsent(incident, live.status.parts)),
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
    (near || bow != null) && h(`p.turn.${near ? "near" : side}`, {}, near ? t(incident.position_source !== "beacon" ? "at_the_mark" : incident.position_doubt ? "at_the_position" : "alongside") : t(`turn_${side}`, Math.abs(turn))),
  );
}

/** @param {Json} incident @param {Json} live @returns {string[]} */
function warnings(incident, live) {
  const { estimate } = incident;
  const silence = duration(secondsBetween(incident.last_heard, incident.time));
  return [
    incident.drill_overrun && t("drill_overrun"),
    incident.state === "cancelled" && t("is_cancelled"),
    incident.cancel_pending && t(incident.own_crew && !incident.aboard ? "cancel_not_aboard" : "cancel_pending"),
    incident.off && t("says_off"),
    incident.lost && incident.state === "active" && t("signal_lost", silence),
    incident.position_source === "own_vessel" && t("own_position_used"),
    incident.position_doubt && t(`doubt_${incident.position_doubt}`),
    incident.lat != null && incident.range_m == null && t("no_own_position"),
    estimate && t("estimate", range(estimate.radius_m).join(" "), position(estimate).join(" "), incident.range_m == null ? "" : bearingAndRange(live.own, estimate)),
  ].filter(Boolean);
}

/** The card's facts, each as its name, value and colour. @param {Json} incident @param {Json} live @returns {string[][]} */
function facts(incident, live) {
  const fixAge = incident.fix_time && secondsBetween(incident.fix_time, incident.time);
  return [
    [t(incident.kind === "mob" ? "in_the_water" : "since_alarm"), duration(secondsBetween(incident.first_heard, incident.time)), "large"],
    incident.fix_time && [t("fix_age"), duration(fixAge), fixAge > MAX_FIX_AGE_S ? "large.bad" : "large"],
    incident.position_doubt === "age_unknown" && [t("fix_age"), t("unknown"), "large.bad"],
    [t("beidou"), ...beidouState(incident, live.status.parts)],
    [t("internet"), ...mqttState(incident, live.status.parts)],
    incident.drift && [t("drift"), t("drifting", incident.drift.speed.toFixed(1), bearing(incident.drift.course)), ""],
    incident.reported_by && [t("reported_by"), String(incident.reported_by).padStart(9, "0"), ""],
    incident.dsc_acknowledged_by && [t("dsc_acknowledged_by"), String(incident.dsc_acknowledged_by).padStart(9, "0"), ""],
  ].filter(Boolean);
}

/** Whether it is closed while the rescue ashore stands. @param {Json} incident */
export function isWithheld(incident) {
  return incident.state === "closed" && incident.cancel_withheld != null;
}

/** Why a closed incident's cancel is withheld, and the remedy. It stays for as long as that lasts. @param {Json} incident */
export function withheldNotice(incident) {
  const { id, cancel_withheld: why } = incident;
  const mayOverride = why !== "left_to_others" && incident.closing.cancel_anyway.effect === "cancel_due";
  return h("div.withheld", { "data-id": id },
    h("h2", {}, t("withheld_title")),
    h("p", {}, h("b", {}, displayName(incident)), " ", t(`closed_${incident.closed_reason}`)),
    h("p", {}, h("b", {}, whereabouts(incident))),
    h("p.warning", {}, t("withheld_because", t(`withheld_${why}`))),
    h("p", {}, t(`remedy_${why}`)),
    h("div.buttons", {},
      button("", "reopen", id, t("reopen")),
      ["left_to_others", "beacon_silent"].includes(why) && button("", "close", id, t("change_reason")),
      mayOverride && button("", "cancel_anyway", id, t("cancel_anyway")),
    ),
  );
}

/** The banner for an incident that is no open alert, if it needs one. @param {Json} incident @param {Json} live */
export function notice(incident, live) {
  const place = whereabouts(incident);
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
  return line(sending || stage === "cancelling" ? "warn" : "info", text, !incident.drill && button("", "reopen", incident.id, t("reopen")));
}
