// @ts-check
// Formats positions, ranges and times as they are said on a ship's bridge.

import { t } from "./words.js";

/** @typedef {{lat: number, lon: number}} Place */

export const METRES_PER_MILE = 1852;
export const RADIANS_PER_DEGREE = Math.PI / 180;
const METRES_PER_DEGREE = 111195;

/** Metres east and north of `from`. A flat earth is ample at VHF range. @param {Place} from @param {Place} to */
export function offset(from, to) {
  const degreesEast = ((to.lon - from.lon + 540) % 360) - 180;
  return {
    east: degreesEast * METRES_PER_DEGREE * Math.cos(((from.lat + to.lat) / 2) * RADIANS_PER_DEGREE),
    north: (to.lat - from.lat) * METRES_PER_DEGREE,
  };
}

/** `030° · 1.2 NM`, or nothing if either place is unknown. @param {Place} from @param {Place} to */
export function bearingAndRange(from, to) {
  if (from?.lat == null || to?.lat == null) return "";
  const { east, north } = offset(from, to);
  return `${bearing(Math.atan2(east, north) / RADIANS_PER_DEGREE)} · ${range(Math.hypot(east, north)).join(" ")}`;
}

/** @param {number} degrees */
export function bearing(degrees) {
  return `${String((Math.round(degrees) + 360) % 360).padStart(3, "0")}°`;
}

/** The figure and its unit. @param {number} metres @returns {[string, string]} */
export function range(metres) {
  if (metres < 999.5) return [String(Math.round(metres)), t("m")];
  const miles = metres / METRES_PER_MILE;
  return [miles.toFixed(miles < 9.95 ? 1 : 0), t("NM")];
}

/** Latitude and longitude in degrees and minutes. @param {Place} place @returns {[string, string]} */
export function position({ lat, lon }) {
  /** @param {number} degrees @param {number} width */
  const written = (degrees, width) => {
    const thousandths = Math.round(Math.abs(degrees) * 60000);
    const minutes = ((thousandths % 60000) / 1000).toFixed(3).padStart(6, "0");
    return `${String(Math.floor(thousandths / 60000)).padStart(width, "0")}°${minutes}′`;
  };
  return [t(lat < 0 ? "south" : "north", written(lat, 2)), t(lon < 0 ? "west" : "east", written(lon, 3))];
}

/** @param {string} earlier @param {string} later */
export function secondsBetween(earlier, later) {
  return Math.max(0, (Date.parse(later) - Date.parse(earlier)) / 1000);
}

/** @param {number} seconds */
export function duration(seconds) {
  const whole = Math.floor(seconds);
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(seconds / 3600);
  if (whole < 60) return t("seconds", whole);
  if (minutes < 10) return `${t("minutes", minutes)} ${t("seconds", whole % 60)}`;
  if (hours < 1) return t("minutes", minutes);
  return hours < 48 ? `${t("hours", hours)} ${t("minutes", minutes % 60)}` : t("days", Math.floor(hours / 24));
}

/** A date in the device's own time zone, with a question mark if the box had to guess. @param {{time: string, time_trusted: boolean}} when */
export function date({ time, time_trusted }) {
  const local = new Date(Date.parse(time) - new Date(time).getTimezoneOffset() * 60000);
  return local.toISOString().slice(0, 19).replace("T", " ") + (time_trusted ? "" : " ?");
}
