// @ts-check
// The questions that the page asks. Each is one <dialog>, whose buttons `main.js` dispatches.

import { alertTitle, displayName, isWithheld } from "./alarm.js";
import { button, byId, h, show } from "./dom.js";
import { closingEffect } from "./shore.js";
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
    const choice = (/** @type {string} */ reason) => {
      const [effect, isGrave] = closingEffect(incident, reason);
      return button("wide.choice", `close_${reason}`, id, h("b", {}, t(`reason_${reason}`)), h(isGrave ? "span.bad" : "span", {}, effect));
    };
    return [h("h2", {}, t("close_title", displayName(incident))), ["recovered", "false_alarm", "stop_relaying"].map(choice)];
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

/** Asks before sending distress for a held alert or a drill. @param {string} id @returns {(live: Json) => Child} */
export function relaying(id) {
  return (live) => {
    const incident = live.incidents.find((/** @type {Json} */ each) => each.id === id);
    if (!incident) return h("p", {}, t("gone"));
    const effect = t(live.status.parts.beidou ? "relay_effect" : "relay_no_module");
    return [
      h("h2", {}, `${alertTitle(incident)} · ${displayName(incident)}`),
      button("wide.choice", "confirm_relay", id, h("b", {}, t(incident.drill ? "confirm_real" : "confirm_send")), h("span.bad", {}, effect)),
    ];
  };
}

/** Warns before a withheld cancel is sent. It takes a tick and then a button, which no double tap gives. @param {string} id @returns {(live: Json) => Child} */
export function cancellingAnyway(id) {
  return (live) => {
    /** @type {Json[]} */
    const withheld = live.incidents.filter(isWithheld);
    const incident = withheld.find((each) => each.id === id);
    if (incident?.closing.cancel_anyway.effect !== "cancel_due") return h("p", {}, t("anyway_changed"));
    const doubts = withheld.filter((each) => each.cancel_withheld !== "other_incident");
    const isSure = dialog.querySelector("input[name=sure]:checked") != null;
    return [
      h("h2.bad", {}, t("anyway_title")),
      h("p", {}, h("b", {}, t("anyway_warning"))),
      h("div.warnings", {}, doubts.map((each) => h("p.warning", {}, `${displayName(each)}: ${t(`withheld_${each.cancel_withheld}`)}`))),
      h("label.option.tick.sure", {}, h("input", { type: "checkbox", name: "sure" }), t("anyway_sure")),
      h("button.wide.danger", { type: "button", "data-action": "confirm_cancel_anyway", "data-argument": id, disabled: !isSure }, t("anyway_confirm")),
    ];
  };
}

/** Starts a drill, or extends one. The beacons that are in it stay in it. @param {Json[]} beacons @returns {(live: Json) => Child} */
export function drill(beacons) {
  const crew = beacons.filter((beacon) => beacon.name);
  return (live) => {
    /** @type {string[]} */
    const running = live.status.parts.watch?.drill?.beacons ?? [];
    const title = t(running.length ? "drill_extend" : "drill_start");
    const option = (/** @type {string} */ identity, /** @type {string} */ label) => {
      const stays = running.includes(identity);
      return h("label.option.tick", {}, h("input", { type: "checkbox", name: "beacon", value: identity, checked: stays, disabled: stays }), label);
    };
    const unlisted = running.filter((identity) => !crew.some((beacon) => beacon.identity === identity));
    return [
      h("h2", {}, title),
      h("p.warning", {}, t("drill_help")),
      crew.map(({ name, identity }) => option(identity, `${name} · ${identity}`)),
      h("div", {}, unlisted.map((identity) => option(identity, identity))),
      h("label.option", {}, t("drill_other"), h("input", { name: "beacon", placeholder: "972…", maxlength: 64 })),
      h("label.option", {}, t("drill_minutes"), h("input", { name: "minutes", type: "number", value: 30, min: 3, max: 240 })),
      h("button.wide.primary", { type: "submit", "data-action": "start_drill" }, title),
    ];
  };
}
