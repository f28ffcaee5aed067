// @ts-check
// The tab "Crew beacons": self-tests and drills.

import { button, h } from "./dom.js";
import { date } from "./figures.js";
import { t } from "./words.js";

/** @typedef {import("./box.js").Json} Json */

/** @param {Json[]} beacons @param {Json} live */
export function beaconsPanel(beacons, live) {
  return [
    h("div.buttons", {}, button("", "plan_drill", "", t(live.status.parts.watch?.drill ? "drill_extend" : "drill_start"))),
    !beacons.some((beacon) => beacon.name) && h("p.empty", {}, t("crew_none")),
    beacons.map(row),
  ];
}

/** @param {Json} beacon */
function row({ name, identity, overdue, tests: [latest, ...earlier] }) {
  return h(`div.row${overdue ? ".warn" : ""}`, {},
    h("div.head", {},
      h("b", {}, name ?? t("not_listed")),
      h("span.dim", {}, identity),
      overdue && h("span.tag.warn", {}, t(latest ? "overdue" : "never_tested")),
    ),
    latest && selfTest(latest),
    earlier.length > 0 && h("details", {}, h("summary", {}, t("earlier_tests", earlier.length)), earlier.map(selfTest)),
  );
}

/** @param {Json} test */
function selfTest(test) {
  const messages = test.reports + test.texts;
  const [verdict, tone] = test.in_progress ? ["test_running", "info"] : test.shortfalls.length ? ["test_failed", "warn"] : ["test_passed", "good"];
  return h("div.test", {},
    h("p", {}, h(`span.tag.${tone}`, {}, t(verdict)), " ", date(/** @type {any} */ (test))),
    h("p.dim", {}, [
      messages > 0 && t("burst", messages),
      test.dsc && "DSC",
      test.card != null && t("beidou"),
      test.rssi_dbm != null && `${Math.round(test.rssi_dbm)} dBm`,
      test.position_error_m != null && t("position_error", test.position_error_m),
    ].filter(Boolean).join(" · ")),
    !test.in_progress && test.shortfalls.map((/** @type {string} */ shortfall) => h("p.bad", {}, t(`shortfall_${shortfall}`))),
  );
}
