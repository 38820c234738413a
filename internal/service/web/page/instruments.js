// A channel's picture, scopes, meters and line-up.

import { ask, blob, inflate } from "./api.js";
import { find, make, say } from "./dom.js";
import { Listener, listeningChoices } from "./listen.js";
import { CHROMA, ZOOMS, drawMeters, drawVectors, drawWaveform } from "./scopes.js";

/** @import {LineUp, View} from "./api.js" */

export class Instruments {
  audioChannels = -1;

  /**
   * @param {HTMLElement} root
   * @param {string} name the channel's
   */
  constructor(root, name) {
    this.root = root;
    this.path = `channels/${encodeURIComponent(name)}/view`;
    this.listener = new Listener(name);
    this.choice("listen").onchange = () => this.listen();
    for (const button of root.querySelectorAll(".enlarge")) {
      button.addEventListener("click", () => this.enlarge(button.getAttribute("value") ?? ""));
    }
  }

  /** @param {string} name @returns {HTMLSelectElement} */
  choice(name) {
    return find(this.root, `select[name=${name}]`);
  }

  /** @param {string} selector @returns {HTMLCanvasElement} */
  canvas(selector) {
    return find(this.root, selector);
  }

  /** @param {string} name */
  nextChoice(name) {
    const choice = this.choice(name);
    choice.selectedIndex = (choice.selectedIndex + 1) % choice.length;
    this.listen();
  }

  /** Gives an instrument the picture's place, or puts it back. @param {string} instrument */
  enlarge(instrument) {
    this.root.dataset.enlarged = this.root.dataset.enlarged === instrument ? "" : instrument;
  }

  listen() {
    const sides = this.choice("listen").value;
    this.listener.listenTo(sides ? sides.split(",").map(Number) : undefined);
  }

  stopListening() {
    this.choice("listen").value = "";
    this.listen();
  }

  /** The choice stays while a signal comes and goes. @param {number} count */
  offerAudioChannels(count) {
    if (count <= this.audioChannels) return;
    this.audioChannels = count;
    const choice = this.choice("listen");
    const chosen = choice.value;
    choice.replaceChildren(...listeningChoices(count));
    choice.value = chosen;
  }

  /** @param {LineUp | undefined} lineUp */
  showLineUp(lineUp) {
    const { bars, tone } = lineUp ?? {};
    const ire = (/** @type {number} */ code) => ((100 * (code - 64)) / 876).toFixed(1);
    const readings = {
      bars:
        bars &&
        `${bars.pattern}: black ${ire(bars.black)} IRE, white ${ire(bars.white)} IRE, ` +
          `chroma ${Math.round((100 * bars.chroma_gain) / bars.chroma_target)} %, hue ${bars.hue.toFixed(1)}°.`,
      tone: tone && `Tone: ${Math.round(tone.hz)} Hz at ${tone.dbfs.map((level) => level.toFixed(1)).join(", ")} dBFS.`,
    };
    for (const part of /** @type {const} */ (["bars", "tone"])) {
      const advice = lineUp?.[part]?.advice?.join(" ");
      say(find(this.root, `.${part} span`), readings[part] ?? "");
      say(find(this.root, `.${part} b`), readings[part] ? (advice ?? "Good.") : "", advice ? "warn" : "good");
    }
  }

  /** Fetches and draws what is on the channel now. @param {boolean} large */
  async refresh(large) {
    const zoom = [...ZOOMS, CHROMA][this.choice("zoom").selectedIndex];
    const query = new URLSearchParams({
      detail: "scopes",
      field: this.choice("field").value,
      highlight: this.choice("highlight").value,
      chroma: zoom === CHROMA ? "1" : "",
    });
    /** @type {View} */
    const v = await ask(large ? `${this.path}?${query}` : this.path);
    const [picture, waveform, vectors] = await Promise.all([
      v.picture ? createImageBitmap(blob(v.picture)) : undefined,
      v.waveform ? inflate(v.waveform) : undefined,
      v.vectors ? inflate(v.vectors) : undefined,
    ]);
    this.showPicture(picture, v);
    drawMeters(this.canvas(".meters canvas"), v.audio, v.ltc_channel, large);
    find(this.root, ".timecodes").replaceChildren(
      ...v.timecodes.map(([kind, value]) =>
        make("div", "", make("dt", "", kind.replace("_", " ")), make("dd", "", value)),
      ),
    );
    if (!large) return;
    drawWaveform(this.canvas(".waveform canvas"), waveform, zoom);
    drawVectors(this.canvas(".vectors canvas"), vectors, v.sd, Number(this.choice("targets").value));
  }

  /**
   * @param {ImageBitmap | undefined} picture
   * @param {View} v
   */
  showPicture(picture, v) {
    const screen = this.canvas(".picture");
    if (picture) {
      screen.width = picture.width;
      screen.height = picture.height;
      this.root.style.setProperty("--aspect", v.wide ? "16 / 9" : "4 / 3");
      screen.getContext("2d")?.drawImage(picture, 0, 0);
      picture.close();
    }
    screen.style.opacity = picture ? "1" : "0.25"; // an old picture must not look live
    say(find(this.root, ".caption"), v.caption);
  }
}
