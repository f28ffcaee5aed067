// @ts-check
// The health of each part: lamps in the header, and the tab "Health".

import { button, h } from "./dom.js";
import { date, duration, position } from "./figures.js";
import { has, t } from "./words.js";

/** @typedef {import("./box.js").Json} Json */

/** The kinds of part that are an `[[input]]`. */
const INPUTS = ["nmea", "sdr"];
/** These kinds have a lamp; any other part gets one only while it has a fault. */
const ALWAYS_SHOWN = ["radio", ...INPUTS, "gnss", "beidou", "mqtt"];
const ORDER = [["radio"], INPUTS, ["gnss"], ["beidou"], ["mqtt"], ["store"]];
const DETAILS = [
  "messages", "noise_floor_dbm", "occupancy_percent", "card", "interval", "beams", "transmitted",
  "delivered", "alerts", "queued", "dropped", "warning",
];

/** @param {Json} status @returns {[string, Json][]} */
function parts(status) {
  const rank = (/** @type {Json} */ part) => (ORDER.findIndex((kinds) => kinds.includes(part.kind)) + 100) % 100;
  return Object.entries(status.parts).sort(([, a], [, b]) => rank(a) - rank(b));
}

/** @param {string} name @param {Json} part */
function title(name, part) {
  if (has(`part_${name}`)) return t(`part_${name}`);
  return INPUTS.includes(part.kind) ? t("part_input", name.slice("input.".length)) : name;
}

/** A part's colour, and a sign that says the same. @param {Json} part @returns {[string, string]} */
function condition(part) {
  return part.fault ? ["bad", "✕"] : part.ok ? ["good", "✓"] : ["dim", "…"];
}

/** Whether no receiver that could hear a beacon is working. @param {Json} status */
export function hasNoReceiver(status) {
  const hearsBeacons = (/** @type {Json} */ part) => (part.kind === "radio" ? part.channel !== "amrd" : INPUTS.includes(part.kind));
  const receivers = parts(status).filter(([, part]) => hearsBeacons(part));
  // Beside other receivers, one that has brought only fixes is the GNSS.
  const isGnss = (/** @type {Json} */ part) => receivers.length > 1 && part.fixes > 0 && !part.messages;
  return receivers.every(([, part]) => part.fault || isGnss(part));
}

/** @param {Json} status */
export function lamps(status) {
  const shown = parts(status).filter(([, part]) => part.fault || ALWAYS_SHOWN.includes(part.kind));
  return button("lamps", "tab", "health", shown.map(([name, part]) => {
    const [tone, sign] = condition(part);
    return h(`span.lamp.${tone}`, {}, `${sign} ${INPUTS.includes(part.kind) ? "NMEA" : title(name, part)}`);
  }));
}

/** @param {unknown} _ @param {Json} live */
export function healthPanel(_, { status }) {
  return [
    parts(status).map(([name, part]) => {
      const [tone, sign] = condition(part);
      return h(`div.row${part.fault ? ".warn" : ""}`, { "data-part": name },
        h("div.head", {}, h(`b.${tone}`, {}, sign), h("b", {}, title(name, part)), h("span.dim", {}, details(part))),
        part.air?.problems.length > 0 && h("p.warning", {}, airProblems(part.air)),
        part.fault && h("p.bad", {}, t("fault", faultText(part))),
      );
    }),
    h("p.empty", {}, `mobridge ${status.version} · ${t("uptime", duration(status.uptime_s))} · ${date(status)}`),
  ];
}

/** A fault in the page's own words if it has any, else in the box's. @param {Json} part */
export function faultText(part) {
  const key = `fault_${part.fault_code}`;
  return has(key) ? t(key, part.fault_particulars?.recipient ?? part.fault_particulars?.client_id) : part.fault;
}

/** What is wrong with the air, what it costs, and how to find it. @param {Json} air */
function airProblems(air) {
  const shown = air.problems.map((/** @type {string} */ problem) => {
    if (problem === "impulses" && air.impulses_per_s != null) return t("air_impulse_rate", air.impulses_per_s);
    if (problem === "carrier" && air.carrier_hz != null) return t("air_carrier_at", (air.carrier_hz / 1e6).toFixed(4), air.carrier_db);
    return t(`air_${problem}`);
  });
  shown.push(t("air_range_lost", air.range_lost_percent));
  if (air.untreated_range_lost_percent > air.range_lost_percent) shown.push(t("air_untreated", air.untreated_range_lost_percent));
  if (air.problems.some((/** @type {string} */ problem) => problem !== "crowded")) shown.push(t("air_remedy"));
  return shown.join(" · ");
}

/** @param {Json} part */
function details(part) {
  const beams = (/** @type {Json[]} */ all) => all.map((beam) => `${beam.number} (${beam.strength})`).join(", ") || "0";
  const shown = DETAILS.filter((key) => part[key] != null).map((key) => {
    const value = part[key];
    return t(`detail_${key}`, key === "beams" ? beams(value) : typeof value === "number" ? Math.round(value) : value);
  });
  if (part.air && part.kind === "sdr") shown.push(t("air_in_use", part.air.in_use_percent));
  if (part.position) shown.push(position(part.position).join(" "));
  if (part.rescue_service === false) shown.push(t("no_rescue_service"));
  if (part.suspended) shown.push(t("card_suspended"));
  if (part.in_service_area === false) shown.push(t("outside_service_area"));
  return shown.join(" · ");
}
