// @ts-check
// The tab "Log".

import { alertTitle, displayName, doubtTag } from "./alarm.js";
import { button, h } from "./dom.js";
import { date, position } from "./figures.js";
import { t } from "./words.js";

/** @typedef {import("./box.js").Json} Json */

/** @param {Json[]} log @param {Json} live */
export function logPanel(log, live) {
  return [
    h("div.buttons", {}, ["csv", "gpx"].map((kind) => h("a.button", { href: `api/log.${kind}`, download: true }, t("export", kind.toUpperCase())))),
    !log.length && h("p.empty", {}, t("log_empty")),
    log.map((logged) => row(logged, live)),
  ];
}

/** @param {Json} entry */
function entryText({ event, relay, from_shore }) {
  if (event === "relay") return `${t("beidou")}: ${t(`relay_${relay ?? "queued"}`)}`;
  return t(from_shore ? "event_acknowledged_ashore" : `event_${event}`);
}

/** @param {Json} logged @param {Json} live */
function row({ incident, entries }, live) {
  const kept = live.incidents.find((/** @type {Json} */ each) => each.id === incident.id);
  const state = incident.closed_reason ? `closed_${incident.closed_reason}` : `state_${incident.state}`;
  return h("details.row", {},
    h("summary", {},
      h("b", {}, `${alertTitle(incident)} · ${displayName(incident)}`), " ",
      h(`span.tag.${incident.state === "active" ? "warn" : "info"}`, {}, t(state)), " ",
      h("span.dim", {}, date({ time: incident.first_heard, time_trusted: incident.time_trusted })),
    ),
    entries.map((/** @type {any} */ entry) => h("p", {},
      h("span.dim", {}, date(entry)), " ",
      entryText(entry),
      entry.event === "raised" && entry.lat != null && ` · ${position(entry).join(" ")}${doubtTag(entry)}`,
      entry.held && ` · ${t("held_title")} ${t(`held_${entry.held}`)}`,
      entry.cancel_withheld && ` · ${t(`withheld_${entry.cancel_withheld}`)}`,
    )),
    kept?.state === "closed" && kept.was_alert && !kept.drill && h("div.buttons", {},
      button("", "reopen", incident.id, t("reopen")),
      button("", "close", incident.id, t("change_reason")),
    ),
  );
}
