// @ts-check
// The questions that the page asks. Each is one <dialog>, whose buttons `main.js` dispatches.

import { alertTitle, displayName } from "./alarm.js";
import { button, byId, h, show } from "./dom.js";
import { t } from "./words.js";

/** @typedef {import("./box.js").Json} Json */
/** @typedef {import("./dom.js").Child} Child */

const dialog = /** @type {HTMLDialogElement} */ (byId("dialog"));
/** @type {((live: Json) => Child) | null} */
let content = null;
let errorText = "";

/** Opens the dialog. @param {(live: Json) => Child} question It is called again at each update, so it stays true. */
export function ask(question) {
  content = question;
  errorText = "";
  dialog.replaceChildren();
  if (!dialog.open) dialog.showModal();
}

export function dismiss() {
  dialog.close();
}

/** @param {string} text */
export function showError(text) {
  if (!dialog.open) ask(() => null);
  errorText = text;
}

/** @param {Json} live */
export function render(live) {
  if (!dialog.open) return;
  show(dialog, h("form", {}, content?.(live)), h("p.bad", { role: "alert" }, errorText), button("wide", "back", "", t("back")));
}

export function answers() {
  return new FormData(/** @type {HTMLFormElement} */ (dialog.querySelector("form")));
}

export function pin() {
  return [
    h("h2", {}, t("pin_title")),
    h("p", {}, t("pin_help")),
    h("input.pin", { name: "pin", type: "password", autocomplete: "off", "aria-label": t("pin_title") }),
    h("button.wide.primary", { type: "submit", "data-action": "pair" }, t("pin_save")),
  ];
}

/** Asks why an incident is closed. Each reason says what it will do ashore. @param {string} id @returns {(live: Json) => Child} */
export function closing(id) {
  return (live) => {
    const incident = live.incidents.find((/** @type {Json} */ each) => each.id === id);
    if (!incident) return h("p", {}, t("gone"));
    const others = live.incidents.some((/** @type {Json} */ each) => each !== incident && each.relay && (each.state === "active" || each.relay.state === "stopped"));
    const over = !incident.relay ? "ashore_nothing" : incident.would_cancel ? "ashore_cancel" : others ? "ashore_others" : "ashore_nothing_to_cancel";
    const choice = (/** @type {string} */ reason, /** @type {string} */ effect) =>
      button("wide.choice", `close_${reason}`, id, h("b", {}, t(`reason_${reason}`)), h(["ashore_cancel", "ashore_unaware"].includes(effect) ? "span.bad" : "span", {}, t(effect)));
    return [
      h("h2", {}, t("close_title", displayName(incident))),
      choice("recovered", over),
      choice("false_alarm", over),
      choice("stop_relaying", !incident.relay ? "ashore_nothing" : ["queued", "withdrawn", "cancelled"].includes(incident.relay.state) ? "ashore_unaware" : "ashore_stands"),
    ];
  };
}

/** Asks before reopening, which sends distress, so that a stray tap cannot do it. @param {string} id @returns {(live: Json) => Child} */
export function reopening(id) {
  return (live) => {
    const incident = live.incidents.find((/** @type {Json} */ each) => each.id === id);
    if (!incident) return h("p", {}, t("gone"));
    return [h("h2", {}, `${alertTitle(incident)} · ${displayName(incident)}`), button("wide.choice", "confirm_reopen", id, h("b", {}, t("reopen")), h("span.bad", {}, t("reopen_effect")))];
  };
}

/** @param {Json[]} beacons @returns {(live: Json) => Child} */
export function drill(beacons) {
  const crew = beacons.filter((beacon) => beacon.name);
  return (live) => [
    h("h2", {}, t("drill_start")),
    h("p.warning", {}, t("drill_help")),
    crew.map(({ name, identity }) => {
      const checked = live.status.parts.watch?.drill?.beacons.includes(identity);
      return h("label.option", {}, h("input", { type: "checkbox", name: "beacon", value: identity, checked }), `${name} · ${identity}`);
    }),
    h("label.option", {}, t("drill_other"), h("input", { name: "beacon", placeholder: "972…", maxlength: 12 })),
    h("label.option", {}, t("drill_minutes"), h("input", { name: "minutes", type: "number", value: 30, min: 3, max: 240 })),
    h("button.wide.primary", { type: "submit", "data-action": "start_drill" }, t("drill_start")),
  ];
}
