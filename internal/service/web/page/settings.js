// The settings that an idle channel can change until the daemon restarts.

import { find, input, make, say } from "./dom.js";

/** @import {Order, Setting} from "./api.js" */

/** @type {Record<string, string>} */
const LABELS = {
  input: "Video connector",
  audio_input: "Audio connector",
  mode: "Standard",
  codec: "Codec",
  audio_channels: "Stored channels",
};

export class Settings {
  shown = "";
  /** @type {Setting[]} */
  settings = [];

  /**
   * @param {HTMLElement} root
   * @param {Order} order
   */
  constructor(root, order) {
    this.root = root;
    find(root, ".apply").onclick = () => order("settings", this.typed());
    find(root, ".reset").onclick = () =>
      order("settings", Object.fromEntries(this.settings.map((s) => [s.key, s.configured])));
  }

  typed() {
    /** @type {NodeListOf<HTMLInputElement>} */
    const fields = this.root.querySelectorAll("[name]");
    return Object.fromEntries([...fields].map((field) => [field.name, field.value]));
  }

  /** @param {Setting[]} settings */
  show(settings) {
    const text = JSON.stringify(settings);
    if (text === this.shown) return;
    this.shown = text;
    this.settings = settings;
    find(this.root, ".keys").replaceChildren(...settings.map(row));
    const changed = settings.filter((s) => s.value !== s.configured);
    const changes = changed.map((s) => `${LABELS[s.key]} ${s.value} (config: ${s.configured})`);
    say(find(this.root, "summary"), ["Settings", ...changes].join(" · "), changes.length > 0 ? "warn" : "");
  }
}

/** @param {Setting} s */
function row(s) {
  const choices = [...new Set([...(s.choices ?? []), s.value])];
  const field = s.choices ? make("select", "", ...choices.map((c) => new Option(c))) : input(s.key, LABELS[s.key]);
  field.name = s.key;
  field.value = s.value;
  return make("label", "", LABELS[s.key], field);
}
