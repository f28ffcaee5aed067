// @ts-check
// The tab "My gear".

import { button, h } from "./dom.js";
import { bearingAndRange, duration, position, range } from "./figures.js";
import { t } from "./words.js";

/** @typedef {import("./box.js").Json} Json */

/** @param {Json[]} gear @param {Json} live */
export function gearPanel(gear, live) {
  return gear.length ? gear.map((marker) => row(marker, live)) : h("p.empty", {}, t("gear_none"));
}

/** @param {Json} marker @param {Json} live */
function row(marker, live) {
  const place = /** @type {any} */ (marker);
  const notices = /** @type {string[]} */ (marker.notices);
  const action = notices.includes("silent") ? "gear_forget" : notices.includes("adrift") ? "gear_set_here" : null;
  return h(`div.row${notices.length ? ".warn" : ""}`, {},
    h("div.head", {},
      h("b", {}, marker.name ?? marker.mmsi),
      notices.map((notice) => h("span.tag.warn", {}, t(`gear_${notice}`, range(marker.moved_m).join(" ")))),
      h("b.end", {}, bearingAndRange(live.own, place)),
    ),
    h("p.dim", {}, [
      marker.name && marker.mmsi,
      marker.lat != null && position(place).join(" "),
      marker.battery && t("battery", battery(marker.battery)),
      marker.age_s == null ? t("not_heard") : t("heard_ago", duration(marker.age_s)),
    ].filter(Boolean).join(" · ")),
    action && button("", "reset_gear", marker.id, t(action)),
  );
}

/** @param {string | Json} level */
function battery(level) {
  if (typeof level === "string") return t(`battery_${level}`);
  return "percent" in level ? `${level.percent}%` : `${level.volts} V`;
}
