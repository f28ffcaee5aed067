// @ts-check
// The page's own siren. Each pattern is a looped buffer, so it needs no timer.

/** @typedef {"alarm" | "lost" | "chirp"} Pattern */

/** Each pattern's notes, as hertz (0 is a rest) and seconds. @type {Record<Pattern, [number, number][]>} */
const PATTERNS = {
  alarm: [[1000, 0.25], [1400, 0.25], [1000, 0.25], [1400, 0.25], [0, 0.2]],
  lost: [[440, 0.6], [0, 4.4]],
  chirp: [[1800, 0.08], [0, 0.08], [1800, 0.08]],
};

const audio = new AudioContext();
/** @type {{pattern: Pattern, source: AudioBufferSourceNode} | null} */
let playing = null;

/** Whether the browser keeps the page silent, as it does until the page is touched. */
export function isMuted() {
  return audio.state !== "running";
}

export function unmute() {
  return audio.resume();
}

/** @param {Pattern | null} pattern */
export function sound(pattern) {
  if ((playing?.pattern ?? null) === pattern) return;
  playing?.source.stop();
  playing = pattern && { pattern, source: play(pattern, true) };
  document.body.dataset.sound = pattern ?? "";
}

export function chirp() {
  if (!isMuted()) play("chirp", false);
}

/** @param {Pattern} pattern @param {boolean} loop */
function play(pattern, loop) {
  const rate = 22050;
  const samples = PATTERNS[pattern].flatMap(([hertz, seconds]) =>
    Array.from({ length: seconds * rate }, (_, n) => Math.tanh(3 * Math.sin((2 * Math.PI * hertz * n) / rate)) * 0.9),
  );
  const source = audio.createBufferSource();
  const buffer = audio.createBuffer(1, samples.length, rate);
  buffer.getChannelData(0).set(samples);
  Object.assign(source, { buffer, loop });
  source.connect(audio.destination);
  source.start();
  return source;
}
