// Draws a recording's events and levels over its length.

/** @import {Column, Place} from "./reviewapi.js" */
import { clock } from "./dom.js";

const LEFT = 46;
/** The top and the height of each lane. */
const EVENTS = [14, 16];
const LUMA = [34, 40];
const AUDIO = [78, 38];
/** @type {Record<string, string>} */
const COLOURS = { note: "#6cb2ff", operator: "#fff", warning: "#f2b441", loss: "#ff5c64" };
const TICK_SECONDS = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600];

export class Timeline {
  /** @type {Place[]} */
  places = [];
  /** @type {Column[] | undefined} */
  levels;
  frame = 0;

  /**
   * @param {HTMLCanvasElement} canvas
   * @param {number} frames
   * @param {number} rate
   * @param {(frame: number) => void} seek
   */
  constructor(canvas, frames, rate, seek) {
    this.canvas = canvas;
    this.frames = frames;
    this.rate = rate;
    canvas.ariaValueMax = String(frames - 1);
    canvas.onpointerdown = canvas.onpointermove = (event) => {
      if (event.buttons === 1) seek(Math.floor((frames * (event.offsetX - LEFT)) / (canvas.clientWidth - LEFT)));
    };
    new ResizeObserver(() => this.draw()).observe(canvas);
  }

  /** @param {number} frame */
  x(frame) {
    return LEFT + ((this.canvas.clientWidth - LEFT) * frame) / this.frames;
  }

  draw() {
    const { canvas } = this;
    canvas.ariaValueNow = String(this.frame);
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    const c = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    c.scale(devicePixelRatio, devicePixelRatio);
    c.font = "10px system-ui, sans-serif";
    c.textBaseline = "middle";
    for (const [label, [top, height]] of Object.entries({ Events: EVENTS, Luma: LUMA, Audio: AUDIO })) {
      c.fillStyle = "#8e98a6";
      c.fillText(label, 0, top + height / 2);
      c.fillStyle = "#000";
      c.fillRect(LEFT, top, canvas.clientWidth, height);
    }
    this.drawTicks(c);
    this.drawLevels(c);
    this.drawPlaces(c);
    c.fillStyle = "#fff";
    c.fillRect(this.x(this.frame + 0.5) - 1, 10, 2, canvas.clientHeight);
  }

  /** @param {CanvasRenderingContext2D} c */
  drawTicks(c) {
    const step = TICK_SECONDS.find((seconds) => this.x(seconds * this.rate) - LEFT > 70) ?? 86400;
    c.fillStyle = "#8e98a6";
    for (let second = 0; this.x(second * this.rate) < this.canvas.clientWidth - 44; second += step) {
      c.fillRect(this.x(second * this.rate), 0, 1, 12);
      c.fillText(clock(second), this.x(second * this.rate) + 4, 6);
    }
  }

  /** @param {CanvasRenderingContext2D} c */
  drawLevels(c) {
    if (this.levels?.length === 0) c.fillText("No levels were measured.", LEFT + 6, LUMA[0] + LUMA[1] / 2);
    const lumaY = (/** @type {number} */ code) => LUMA[0] + LUMA[1] * (1 - code / 1024);
    for (const { second, seconds, luma, peaks } of this.levels ?? []) {
      const x = Math.floor(this.x(second * this.rate));
      const width = Math.ceil(this.x((second + seconds) * this.rate)) - x;
      if (luma) {
        c.fillStyle = "#3b434e";
        c.fillRect(x, lumaY(luma[2]), width, lumaY(luma[0]) - lumaY(luma[2]));
        c.fillStyle = "#dde2e9";
        c.fillRect(x, lumaY(luma[1]) - 1, width, 1.5);
      }
      const lane = AUDIO[1] / peaks.length;
      peaks.forEach((peak, channel) => {
        const height = (lane - 1) * Math.max(1 + peak / 60, 0);
        c.fillStyle = peak >= 0 ? COLOURS.loss : "#3a9a6a";
        c.fillRect(x, AUDIO[0] + lane * (channel + 1) - height, width, height);
      });
    }
  }

  /**
   * The worst are drawn last, so that nothing hides them.
   * @param {CanvasRenderingContext2D} c
   */
  drawPlaces(c) {
    for (const [severity, colour] of Object.entries(COLOURS)) {
      c.fillStyle = colour;
      const height = severity === "note" ? EVENTS[1] / 3 : EVENTS[1];
      for (const place of this.places.filter((p) => p.severity === severity)) {
        const x = Math.min(this.x(place.frame), this.canvas.clientWidth - 3);
        c.fillRect(x, EVENTS[0] + EVENTS[1] - height, Math.max(this.x(place.frame + place.frames) - x, 3), height);
      }
    }
  }
}
