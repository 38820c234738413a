// The banner of alarms. The daemon keeps them, so every page shows the same ones.

import { ask } from "./api.js";
import { find, make } from "./dom.js";

/** @import {Status} from "./api.js" */

const BEEP_EVERY = 2000;

export class Alarms {
  banner = find(document, "#alarms");
  /** @type {HTMLInputElement} */
  sounds = find(document, "#alarm-sound");
  /** @type {Status[]} */
  statuses = [];
  /** @type {AudioContext | undefined} */
  context;

  constructor() {
    find(document, "#acknowledge").onclick = () => this.acknowledge();
    this.sounds.checked = localStorage.getItem("alarm-sound") === "true";
    this.sounds.onchange = () => {
      localStorage.setItem("alarm-sound", String(this.sounds.checked));
      if (this.sounds.checked) this.beep();
    };
    setInterval(() => {
      if (this.sounds.checked && (!this.banner.hidden || document.body.classList.contains("offline"))) this.beep();
    }, BEEP_EVERY);
  }

  /** Returns the newest alarm's text, or "". @param {Status[]} statuses */
  show(statuses) {
    this.statuses = statuses;
    const texts = statuses
      .flatMap((s) => (s.alarms ?? []).map((a) => ({ ...a, text: a.of_host ? a.text : `${s.channel}: ${a.text}` })))
      .sort((a, b) => Date.parse(b.time) - Date.parse(a.time))
      .map((a) => a.text);
    const list = find(this.banner, "ul");
    if (list.textContent !== texts.join("")) list.replaceChildren(...texts.map((text) => make("li", "", text)));
    find(this.banner, ".count").textContent = texts.length > 1 ? `${texts.length} alarms` : "";
    this.banner.hidden = texts.length === 0;
    return texts[0] ?? "";
  }

  /** Clears only the alarms that this page has shown. */
  acknowledge() {
    for (const s of this.statuses.filter((s) => s.alarms)) {
      const ids = s.alarms?.map((a) => a.id);
      ask(`channels/${encodeURIComponent(s.channel)}/acknowledge`, { ids }).catch(console.warn);
    }
  }

  beep() {
    if (!navigator.userActivation.hasBeenActive) return; // a browser is silent until the first click or key
    this.context ??= new AudioContext();
    const tone = new OscillatorNode(this.context, { frequency: 880 });
    tone.connect(new GainNode(this.context, { gain: 0.2 })).connect(this.context.destination);
    tone.start();
    tone.stop(this.context.currentTime + 0.25);
  }
}
