// Draws the traces and meters that the daemon has measured.

/** @import {AudioLevels} from "./api.js" */

const LEVELS = 1024,
  BLACK = 64,
  WHITE = 940,
  VECTOR_SIZE = 256;
const GRID = "#3b434e",
  LABEL = "#8e98a6",
  GREEN = "#4cc88a",
  AMBER = "#f2b441",
  RED = "#ff5c64";

/** The spans of code values that the waveform can show, and their grid lines. */
export const ZOOMS = [
  { name: "all", from: 0, to: 1024, rules: [64, 283, 502, 721, 940] },
  { name: "blacks", from: 0, to: 192, rules: [20, 64, 130] },
  { name: "whites", from: 832, to: 1024, rules: [852, 940, 984] },
];
/** The waveform of Cb and Cr, side by side. Its grid lines are at the peaks of 75 % and 100 % bars. */
export const CHROMA = { name: "chroma", from: 0, to: 1024, rules: [64, 176, 512, 848, 960] };
const SETUP = 130;

/**
 * @param {number} code
 * @param {typeof CHROMA} zoom
 */
function levelName(code, zoom) {
  if (zoom === CHROMA) return `${Math.round((100 * (code - 512)) / 448)} %`;
  return code === SETUP ? "7.5 IRE" : `${Math.round((100 * (code - BLACK)) / (WHITE - BLACK))} %`;
}

/**
 * Clears a canvas and gives it its size on the screen.
 * @param {HTMLCanvasElement} canvas
 */
function begin(canvas) {
  const width = canvas.clientWidth,
    height = canvas.clientHeight;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const c = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  c.scale(devicePixelRatio, devicePixelRatio);
  c.font = "10px system-ui, sans-serif";
  c.textBaseline = "middle";
  return { c, width, height };
}

/**
 * @param {CanvasRenderingContext2D} c
 * @param {string} text
 * @param {number} x
 * @param {number} y
 * @param {CanvasTextAlign} align
 */
function label(c, text, x, y, align, colour = LABEL) {
  c.fillStyle = colour;
  c.textAlign = align;
  c.fillText(text, x, y);
}

const scratch = document.createElement("canvas");

/**
 * Makes a picture of glowing dots.
 * @param {number} width
 * @param {number} height
 * @param {(x: number, y: number) => number} glow from 0 to 255
 * @param {(y: number) => boolean} illegal
 */
function phosphor(width, height, glow, illegal) {
  const image = new ImageData(width, height),
    out = image.data;
  for (let y = 0; y < height; y++) {
    const red = illegal(y);
    for (let x = 0, i = 4 * y * width; x < width; x++, i += 4) {
      const g = glow(x, y);
      if (g === 0) continue;
      out[i] = red ? 255 : g * 0.75;
      out[i + 1] = red ? 92 : 255;
      out[i + 2] = red ? 100 : 90 + g / 2;
      out[i + 3] = g * 1.3;
    }
  }
  scratch.width = width;
  scratch.height = height;
  scratch.getContext("2d")?.putImageData(image, 0, 0);
  return scratch;
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Uint8Array | undefined} trace by column and then by code value
 * @param {typeof ZOOMS[0]} zoom
 */
export function drawWaveform(canvas, trace, zoom) {
  const { c, width, height } = begin(canvas),
    left = 26,
    across = width - left - 44,
    span = zoom.to - zoom.from;
  c.fillStyle = "#000";
  c.fillRect(left, 0, across, height);
  for (const code of zoom.rules) {
    const y = Math.floor((height * (zoom.to - code - 0.5)) / span);
    c.fillStyle = GRID;
    c.fillRect(left, y, across, 1);
    label(c, String(code), left - 4, y, "right");
    label(c, levelName(code, zoom), left + across + 4, y, "left");
  }
  const [lowest, highest] = zoom === CHROMA ? [64, 960] : [20, 984];
  if (zoom === CHROMA) {
    label(c, "Cb", left + 4, 6, "left");
    label(c, "Cr", left + across / 2 + 4, 6, "left");
  }
  const rows = Math.min(span, canvas.height);
  if (!trace || rows === 0) return;
  // A row shows the brightest of its code values, so that no thin line is lost.
  const top = (/** @type {number} */ y) => zoom.to - Math.floor((y * span) / rows);
  const brightest = (/** @type {number} */ x, /** @type {number} */ y) => {
    let most = 0;
    for (let code = top(y + 1), end = top(y); code < end; code++) most = Math.max(most, trace[x * LEVELS + code]);
    return most;
  };
  c.drawImage(
    phosphor(trace.length / LEVELS, rows, brightest, (y) => top(y) <= lowest || top(y + 1) > highest),
    left,
    0,
    across,
    height,
  );
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Uint8Array | undefined} trace by Cr and then by Cb
 * @param {boolean} sd chooses the targets of BT.601 or BT.709
 * @param {number} amplitude of the bars that the targets are for
 */
export function drawVectors(canvas, trace, sd, amplitude = 0.75) {
  const { c, width, height } = begin(canvas),
    radius = Math.max(Math.min(width, height) / 2 - 1, 0);
  c.translate(width / 2, height / 2);
  c.strokeStyle = GRID;
  c.arc(0, 0, radius, 0, 2 * Math.PI);
  c.fill();
  for (const [x, y] of [
    [radius, 0],
    [0, radius],
  ]) {
    c.moveTo(-x, -y);
    c.lineTo(x, y);
  }
  c.stroke();
  c.strokeStyle = LABEL;
  const [kr, kb] = sd ? [0.299, 0.114] : [0.2126, 0.0722],
    scale = (amplitude * 448 * radius) / 512;
  for (const [name, [r, g, b]] of Object.entries({
    R: [1, 0, 0],
    Mg: [1, 0, 1],
    B: [0, 0, 1],
    Cy: [0, 1, 1],
    G: [0, 1, 0],
    Yl: [1, 1, 0],
  })) {
    const luma = kr * r + (1 - kr - kb) * g + kb * b;
    const x = (scale * (b - luma)) / (1 - kb),
      y = (-scale * (r - luma)) / (1 - kr);
    c.strokeRect(x - 5, y - 5, 10, 10);
    // A label stands outside a 75 % target, and beside a 100 % one, which is near the rim.
    const away = 16 / Math.hypot(x, y);
    if (amplitude < 1) label(c, name, x + x * away, y + y * away, "center");
    else label(c, name, x - y * away, y + x * away, "center");
  }
  if (!trace) return;
  const dots = phosphor(
    VECTOR_SIZE,
    VECTOR_SIZE,
    (x, y) => trace[(VECTOR_SIZE - 1 - y) * VECTOR_SIZE + x],
    () => false,
  );
  // A flat colour is a single dot, which needs some width to be seen.
  for (const [x, y] of [
    [0, 0],
    [-1, 0],
    [1, 0],
    [0, -1],
    [0, 1],
    [-0.5, -0.5],
    [0.5, -0.5],
    [-0.5, 0.5],
    [0.5, 0.5],
  ])
    c.drawImage(dots, x - radius, y - radius, 2 * radius, 2 * radius);
}

/**
 * Each bar is the peak, solid up to the RMS level, with the held peak above it and its pair's phase below.
 * @param {HTMLCanvasElement} canvas
 * @param {AudioLevels | undefined} audio
 * @param {number} ltc the channel, from 1, that carries timecode
 * @param {boolean} labelled
 */
export function drawMeters(canvas, audio, ltc, labelled) {
  const { c, width, height } = begin(canvas),
    count = audio?.peak.length ?? 0;
  if (!audio || count === 0) return label(c, audio ? "no audio" : "", width / 2, height / 2, "center", AMBER);
  const left = labelled ? 24 : 0,
    top = labelled ? 14 : 0,
    bottom = height - (labelled ? 26 : 9);
  const pitch = Math.min((width - left) / count, 44),
    gap = Math.max(pitch / 8, 1);
  const at = (/** @type {number} */ dB) => Math.round(top + (bottom - top) * Math.min(-dB / 60, 1));
  if (labelled) for (const dB of [0, -10, -20, -30, -40, -50, -60]) label(c, String(dB), left - 5, at(dB), "right");
  audio.peak.forEach((peak, i) => {
    const x = left + i * pitch + (i % 2 ? 0 : gap),
      hold = audio.hold[i];
    const bar = (/** @type {number} */ from, /** @type {number} */ to, /** @type {string} */ colour) => {
      c.fillStyle = colour;
      c.fillRect(x, to, pitch - gap - 1, Math.max(from - to, 0));
    };
    bar(bottom, top, "#000");
    for (const [level, alpha] of [
      [peak, 0.45],
      [audio.rms[i], 0.8],
    ]) {
      c.globalAlpha = alpha;
      bar(bottom, at(Math.min(level, -18)), i + 1 === ltc ? LABEL : GREEN);
      bar(at(-18), at(Math.min(level, -6)), i + 1 === ltc ? LABEL : AMBER);
      bar(at(-6), at(Math.min(level, 0)), RED);
    }
    c.globalAlpha = 1;
    bar(at(-20) + 1, at(-20), GRID);
    if (hold > -60) bar(at(hold) + 2, at(hold), hold >= 0 ? RED : "#fff");
    if (!labelled) return;
    const middle = x + (pitch - gap - 1) / 2;
    if (pitch >= 11) label(c, i + 1 === ltc && pitch >= 20 ? "LTC" : String(i + 1), middle, bottom + 9, "center");
    if (pitch >= 18 && hold > -100)
      label(c, hold.toFixed(pitch >= 32 ? 1 : 0), middle, 6, "center", hold >= 0 ? RED : LABEL);
  });
  audio.coded.forEach((coded, i) => {
    if (!coded) return;
    const x = left + i * pitch + (i % 2 ? 0 : gap),
      span = pitch - gap - 1;
    c.fillStyle = GRID;
    c.fillRect(x, top, span, bottom - top);
    if (span < 8) return;
    c.save();
    c.translate(x + span / 2, (top + bottom) / 2);
    c.rotate(-Math.PI / 2);
    label(c, "coded", 0, 0, "center", "#fff");
    c.restore();
  });
  audio.phase.forEach((phase, pair) => {
    const x = left + 2 * pair * pitch + gap,
      span = 2 * (pitch - gap) - 1;
    c.fillStyle = "#000";
    c.fillRect(x, height - 6, span, 6);
    c.fillStyle = phase < -0.2 ? RED : GREEN;
    c.fillRect(x + span / 2, height - 6, (phase * span) / 2, 6);
    c.fillStyle = LABEL;
    c.fillRect(x + span / 2 - 0.5, height - 6, 1, 6);
  });
}
