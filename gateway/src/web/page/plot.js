// @ts-check
// The range-ring plot, north up. It is drawn once for each update, in one path for each colour.

import { alertsOf, displayName, doubtTag } from "./alarm.js";
import { read } from "./box.js";
import { button, byId, h, settings, show } from "./dom.js";
import { METRES_PER_MILE, RADIANS_PER_DEGREE, bearing, bearingAndRange, duration, offset, position } from "./figures.js";
import { t } from "./words.js";

/** @typedef {import("./box.js").Json} Json */
/** @typedef {{x: number, y: number}} Point */

const RANGES_NM = [0.1, 0.25, 0.5, 1, 2, 4, 8, 16, 32, 64];
const DEFAULT_RANGE_NM = 4;
const MAX_LABELS = 40;
const TAP_RADIUS_PX = 28;

const canvas = /** @type {HTMLCanvasElement} */ (byId("plot"));
const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
/** @type {Map<string, Json>} */
const targets = new Map();
let run = 0;
let revision = 0;
let miles = Number(settings.get("range")) || DEFAULT_RANGE_NM;
/** The alerts for which the range was chosen by hand. A new alert makes it automatic again. */
let chosenFor = "";
let alertsShown = "";
/** @type {string | null} */
let selected = null;
/** @type {(Point & {target: Json})[]} */
let marks = [];

/** Fetches the targets that have changed. @param {Json} live */
export async function refresh(live) {
  if (live.run !== run) {
    run = live.run;
    revision = 0;
  }
  const changes = await read(`api/targets?after=${revision}`);
  if (!changes) return;
  if (revision === 0) targets.clear();
  revision = changes.revision;
  const now = Date.parse(live.status.time);
  for (const target of changes.targets) targets.set(target.key, { ...target, heard: now - target.age_s * 1000 });
  for (const [key, { heard }] of targets) {
    if (Math.abs(now - heard) > changes.kept_s * 1000) targets.delete(key);
  }
}

/** @param {number} steps */
export function zoom(steps) {
  miles = RANGES_NM[RANGES_NM.indexOf(miles) + steps] ?? miles;
  chosenFor = alertsShown;
  if (!alertsShown) settings.set("range", String(miles));
}

/** @param {MouseEvent} tap */
export function select(tap) {
  const distance = (/** @type {Point} */ mark) => Math.hypot(mark.x - tap.offsetX, mark.y - tap.offsetY);
  selected = marks.filter((mark) => distance(mark) < TAP_RADIUS_PX).sort((a, b) => distance(a) - distance(b))[0]?.target.key ?? null;
}

/** @param {Json} live @param {Json[]} gear */
export function draw(live, gear) {
  const started = performance.now();
  const beacons = live.incidents.filter((/** @type {Json} */ incident) => incident.state !== "closed");
  const alerts = alertsOf(live);
  const centre = [live.own, ...alerts, ...gear, targets.values().next().value].find((place) => place?.lat != null);
  chooseRange(alerts, centre);

  const width = canvas.clientWidth;
  const height = canvas.clientHeight;
  const density = devicePixelRatio;
  Object.assign(canvas, { width: width * density, height: height * density });
  context.scale(density, density);
  Object.assign(context, { font: "13px system-ui, sans-serif", lineJoin: "round", textBaseline: "middle" });
  const middle = { x: width / 2, y: height / 2 };
  const radius = Math.max(1, Math.min(width, height) / 2 - 28);
  const scale = radius / (miles * METRES_PER_MILE);
  const at = (/** @type {any} */ place) => {
    const { east, north } = offset(centre, place);
    return { x: middle.x + east * scale, y: middle.y - north * scale };
  };
  drawRings(middle, radius);
  const placed = centre ? [...targets.values()].map((target) => ({ ...at(target), target })) : [];
  marks = placed.filter(({ x, y }) => x > 0 && y > 0 && x < width && y < height);
  drawTargets(at, gear, middle);
  if (live.own.lat != null) drawOwnShip(middle, radius, live.own);
  for (const beacon of beacons) {
    if (centre && beacon.lat != null) drawBeacon(beacon, alerts.indexOf(beacon) + 1, at, scale, middle);
  }
  showControls(live);
  canvas.setAttribute("aria-label", t("plot_label", marks.length));
  Object.assign(canvas.dataset, { targets: marks.length, drawMs: (performance.now() - started).toFixed(1) });
}

/** In an alarm the range follows the casualties. @param {Json[]} alerts @param {any} centre */
function chooseRange(alerts, centre) {
  const shown = alerts.map((alert) => alert.id).sort().join();
  if (alertsShown && !shown) miles = Number(settings.get("range")) || DEFAULT_RANGE_NM;
  alertsShown = shown;
  const reach = alerts.filter((alert) => alert.lat != null).map((/** @type {any} */ alert) => {
    const { east, north } = offset(centre, alert.estimate ?? alert);
    return (Math.hypot(east, north) + (alert.estimate?.radius_m ?? 0)) / METRES_PER_MILE;
  });
  if (reach.length && chosenFor !== shown) miles = RANGES_NM.find((range) => range > Math.max(...reach) * 1.1) ?? 64;
}

/** Begins a path in a colour. @param {string} name A colour of style.css. */
function beginPath(name, lineWidth = 1) {
  const colour = getComputedStyle(canvas).getPropertyValue(`--${name}`);
  Object.assign(context, { strokeStyle: colour, fillStyle: colour, lineWidth });
  context.beginPath();
}

/** @param {Point} centre @param {number} radius */
function circle({ x, y }, radius) {
  context.moveTo(x + radius, y);
  context.arc(x, y, radius, 0, 2 * Math.PI);
}

/** @param {Point} from @param {number} degrees @param {number} length @returns {Point} */
function towards({ x, y }, degrees, length) {
  return { x: x + Math.sin(degrees * RADIANS_PER_DEGREE) * length, y: y - Math.cos(degrees * RADIANS_PER_DEGREE) * length };
}

/** @param {Point[]} points */
function line(points) {
  for (const [index, { x, y }] of points.entries()) {
    if (index === 0) context.moveTo(x, y);
    else context.lineTo(x, y);
  }
}

/** @param {Point} point @param {number | null} course @param {number} size */
function hull(point, course, size) {
  if (course == null) {
    circle(point, size * 0.5);
    return;
  }
  line([towards(point, course, size), towards(point, course + 140, size * 0.7), towards(point, course - 140, size * 0.7)]);
}

/** @param {Point} middle @param {number} radius */
function drawRings(middle, radius) {
  beginPath("line");
  for (const ring of [1, 2, 3, 4]) circle(middle, (radius * ring) / 4);
  for (let degrees = 0; degrees < 360; degrees += 10) {
    line([towards(middle, degrees, radius), towards(middle, degrees, radius - (degrees % 30 ? 4 : 10))]);
  }
  context.stroke();
  beginPath("dim");
  context.textAlign = "center";
  for (let degrees = 0; degrees < 360; degrees += 30) {
    const { x, y } = towards(middle, degrees, radius + 14);
    context.fillText(degrees ? String(degrees) : t("north_up"), x, y);
  }
  context.textAlign = "left";
}

/** @param {(place: any) => Point} at @param {Json[]} gear @param {Point} middle */
function drawTargets(at, gear, middle) {
  beginPath("line", 1.5);
  for (const mark of marks) line([...mark.target.track.map((/** @type {number[]} */ [lat, lon]) => at({ lat, lon })), mark]);
  context.stroke();
  beginPath("ship");
  for (const mark of marks) {
    if (mark.target.sort === "ship") hull(mark, mark.target.course, marks.length > 300 ? 6 : 10);
  }
  context.fill();
  beginPath("dim", 1.5);
  for (const mark of marks) {
    if (mark.target.sort === "gear") circle(mark, 4);
    else if (mark.target.sort !== "ship") line([0, 90, 180, 270, 0].map((corner) => towards(mark, corner, 7)));
  }
  context.stroke();

  const ours = gear.filter((marker) => marker.lat != null);
  const labels = new Labels();
  for (const marker of ours) {
    beginPath(marker.notices.length ? "warn" : "good");
    circle(at(marker), 6);
    context.fill();
    labels.add(marker.name ?? String(marker.mmsi), at(marker));
  }
  beginPath("dim");
  const distance = (/** @type {Point} */ mark) => Math.hypot(mark.x - middle.x, mark.y - middle.y);
  for (const mark of marks.filter(({ target }) => target.name).sort((a, b) => distance(a) - distance(b)).slice(0, MAX_LABELS)) {
    labels.add(mark.target.name, mark);
  }
  beginPath("text", 2);
  for (const mark of marks) {
    if (mark.target.key === selected) circle(mark, 16);
  }
  context.stroke();
}

/** Draws labels, and leaves out one that would cover another. */
class Labels {
  /** @type {{x: number, y: number, width: number}[]} */
  taken = [];

  /** @param {string} text @param {Point} point */
  add(text, { x, y }) {
    const width = context.measureText(text).width;
    if (this.taken.some((other) => Math.abs(other.y - y) < 15 && x < other.x + other.width + 8 && other.x < x + width + 8)) return;
    this.taken.push({ x, y, width });
    context.fillText(text, x + 11, y);
  }
}

/** @param {Point} middle @param {number} radius @param {Json} own */
function drawOwnShip(middle, radius, own) {
  const bow = own.heading ?? own.course;
  beginPath("text");
  hull(middle, bow, 14);
  context.fill();
  beginPath("text");
  if (bow != null) line([middle, towards(middle, bow, radius)]);
  context.stroke();
}

/** @param {Json} beacon @param {number} number 0 for a test or caution. @param {(place: any) => Point} at @param {number} scale @param {Point} middle */
function drawBeacon(beacon, number, at, scale, middle) {
  const point = at(beacon);
  const colour = !number ? "warn" : beacon.drill ? "drill" : "bad";
  beginPath(colour, 2.5);
  line([...(beacon.track ?? []).map(at), point]);
  if (!number) circle(point, 9);
  context.stroke();
  if (number) {
    beginPath(colour, 1.5);
    context.setLineDash([6, 6]);
    if (beacon.range_m != null) line([middle, point]);
    if (beacon.estimate) circle(at(beacon.estimate), beacon.estimate.radius_m * scale);
    context.stroke();
    context.setLineDash([]);
    beginPath(colour);
    circle(point, 13);
    context.fill();
  }
  context.font = "bold 16px system-ui, sans-serif";
  context.textAlign = "center";
  const label = displayName(beacon) + doubtTag(beacon);
  const half = context.measureText(label).width / 2 + 4;
  context.fillText(label, Math.max(half, Math.min(point.x, 2 * middle.x - half)), point.y + (point.y < middle.y ? -26 : 26));
  beginPath("panel");
  if (number) context.fillText(String(number), point.x, point.y + 1);
}

/** @param {Json} live */
function showControls({ own, status }) {
  const motion = (/** @type {Json} */ of) => of.speed != null && `${t("knots", of.speed.toFixed(1))} ${of.course == null ? "" : bearing(of.course)}`;
  const target = /** @type {any} */ (selected && targets.get(selected));
  const about = target
    ? [target.name, target.mmsi, bearingAndRange(own, target), motion(target), t("heard_ago", duration(Math.max(0, Date.parse(status.time) - target.heard) / 1000))]
    : [own.lat == null ? t("no_own_position") : t("own_ship", position(own).join(" ")), motion(own)];
  show(byId("plot-controls"),
    h("p.about", {}, about.filter(Boolean).join(" · ")),
    h("div.zoom", {}, button("", "zoom", -1, "+"), h("b", {}, `${miles} ${t("NM")}`), button("", "zoom", 1, "−")),
  );
}
