// @ts-check
// The tab "Log".

import { alertTitle, displayName } from "./alarm.js";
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

/** @param {Json} logged @param {Json} live */
function row({ incident, entries }, live) {
  const held = live.incidents.find((/** @type {Json} */ each) => each.id === incident.id);
  const state = incident.closed_reason ? `closed_${incident.closed_reason}` : `state_${incident.state}`;
  return h("details.row", {},
    h("summary", {},
      h("b", {}, `${alertTitle(incident)} · ${displayName(incident)}`), " ",
      h(`span.tag.${incident.state === "active" ? "warn" : "info"}`, {}, t(state)), " ",
      h("span.dim", {}, date({ time: incident.first_heard, time_trusted: incident.time_trusted })),
    ),
    entries.map((/** @type {any} */ entry) => h("p", {},
      h("span.dim", {}, date(entry)), " ",
      entry.event === "relay" ? `${t("beidou")}: ${t(`relay_${entry.relay}`)}` : t(`event_${entry.event}`),
      entry.event === "raised" && entry.lat != null && ` · ${position(entry).join(" ")}`,
    )),
    held?.state === "closed" && held.was_alert && !held.drill && h("div.buttons", {},
      button("", "reopen", incident.id, t("reopen")),
      button("", "close", incident.id, t("change_reason")),
    ),
  );
}
