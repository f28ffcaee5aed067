// @ts-check
// What the crew are told of the shore. All of it is the box's own record: the page works nothing out.

import { button, h, settings } from "./dom.js";
import { date } from "./figures.js";
import { t } from "./words.js";

/** @typedef {import("./box.js").Json} Json */

/** The BeiDou relay's state and its colour. Only a confirmation from the shore shows as good. @param {Json} incident @param {Json} parts @returns {[string, string]} */
export function beidouState({ relay, drill, held, cancel_withheld }, parts) {
  if (drill) return [t("relay_drill"), ""];
  if (!parts.beidou) return [t("relay_no_module"), "bad"];
  if (held) return [t("relay_held"), "bad"];
  if (!relay) return [t("relay_not_ours"), "bad"];
  if (relay.state === "cancel_withheld") return [`${t("relay_cancel_withheld")} · ${t(`withheld_${cancel_withheld}`)}`, "bad"];
  const stage = t(`relay_${relay.state}`);
  const obstacle = relay.obstacle === "too_soon" ? null : relay.obstacle;
  if (obstacle) return [`${stage} · ${t(`obstacle_${obstacle}`)}`, "bad"];
  return [stage, { confirmed: "good", queued: "bad", unanswered: "bad" }[/** @type {string} */ (relay.state)] ?? ""];
}

/** @param {Json} incident @param {Json} parts @returns {[string, string]} */
export function mqttState({ delivered, acknowledged_ashore }, { mqtt }) {
  if (!mqtt) return [t("mqtt_none"), ""];
  if (acknowledged_ashore) return [t("mqtt_acknowledged"), "good"];
  if (delivered) return [t("mqtt_delivered"), "good"];
  return mqtt.ok ? [t("mqtt_sending"), ""] : [t("mqtt_down"), "bad"];
}

/** Why an active alert does not go by BeiDou, what happens next, and the button that sends it. @param {Json} incident @param {Json} parts */
export function unsent(incident, parts) {
  const { id, held } = incident;
  if (incident.state !== "active") return null;
  if (incident.drill) return button("wide.send", "relay", id, t("declare_real"));
  if (!parts.beidou) return held && h("p.warning", {}, t(`held_${held}`));
  if (!held) return !incident.relay && button("wide.send", "relay", id, t("send_now"));
  return h("div.held", {},
    h("b", {}, t("held_title"), " ", t(`held_${held}`)),
    button("wide.send", "relay", id, t("send_now")),
    h("p", {}, t(`next_${held}`), " ", incident.own_crew && t("next_own_crew")),
  );
}

/** What closing for `reason` would do ashore, and whether that needs a warning's colour. @param {Json} incident @param {string} reason @returns {[string, boolean]} */
export function closingEffect(incident, reason) {
  const { effect, why } = incident.closing[reason];
  if (effect === "cancel_withheld") return [t("ashore_withheld", t(`withheld_${why}`)), false];
  if (effect === "no_request_stands" && reason === "stop_relaying") return [t("ashore_unaware"), true];
  return [t(`ashore_${effect}`), effect === "cancel_due"];
}

/** @param {Json} text */
export function textKey(text) {
  return `${text.sender} ${text.time}`;
}

/** The keys of the texts that were put away on this device. @returns {string[]} */
export function seenTexts() {
  return settings.get("seen_texts")?.split(",") ?? [];
}

/** A banner for each BeiDou text that has not been put away, newest first. @param {Json[]} texts */
export function textBanners(texts) {
  const seen = seenTexts();
  return texts.filter((text) => !seen.includes(textKey(text))).reverse().map((text) =>
    h("div.banner.text", {},
      h("div", {},
        h("p.dim", {}, t(text.from_shore ? "text_from_shore" : "text_from_card", text.sender), " · ", date(/** @type {any} */ (text)), text.stored && ` · ${t("text_stored")}`),
        h("q", {}, text.text),
        h("p.dim", {}, t("text_confirms_nothing")),
      ),
      button("", "text_seen", textKey(text), t("dismiss")),
    ));
}
