// One channel: its status, its instruments and its controls.

import { ask } from "./api.js";
import { confirm } from "./confirm.js";
import { DeckControls } from "./deck.js";
import { baseName, clock, find, make, say } from "./dom.js";
import { Instruments } from "./instruments.js";
import { MarkForm } from "./markform.js";
import { Settings } from "./settings.js";
import { StartForm } from "./startform.js";

/** @import {Order, Status} from "./api.js" */

/** Reads a duration as the daemon writes it, such as 1h30m0s. @param {string} text */
function secondsOf(text) {
  /** @type {Record<string, number>} */
  const units = { h: 3600, m: 60, s: 1, ms: 0.001 };
  return [...text.matchAll(/([\d.]+)(ms|h|m|s)/g)].reduce((sum, [, n, unit]) => sum + Number(n) * units[unit], 0);
}

export class Channel {
  /** @param {Status} status */
  constructor(status) {
    this.status = status;
    this.name = status.channel;
    /** @type {HTMLTemplateElement} */
    const template = find(document, "#channel");
    this.root = find(document.importNode(template.content, true), ".channel");
    this.tab = make("a", "", this.name);
    say(this.part(".name"), this.name);
    for (const link of [this.tab, this.part(".name"), this.part(".screen")])
      link.setAttribute("href", `#${encodeURIComponent(this.name)}`);

    /** @type {Order} */
    const order = (request, body) => this.order(request, body);
    this.instruments = new Instruments(this.root, this.name);
    this.startForm = new StartForm(order, this.part(".answer"));
    this.markForm = new MarkForm(order);
    this.deck = new DeckControls(this.part(".deck"), order);
    this.settings = new Settings(this.part(".settings"), order);
    this.part(".controls").prepend(this.startForm.root);
    this.part(".running").prepend(this.markForm.root);
    this.part(".stop").onclick = () => this.stop();
    for (const button of this.part(".extend").querySelectorAll("button"))
      button.onclick = () => this.extend(Number(button.value));
  }

  /** @param {string} selector */
  part(selector) {
    return find(this.root, selector);
  }

  get isBusy() {
    return ["cueing", "recording", "closing"].includes(this.status.state);
  }

  /** @type {Order} */
  async order(request, body) {
    say(this.part(".answer"), "");
    try {
      return await ask(`channels/${encodeURIComponent(this.name)}/${request}`, body);
    } catch (error) {
      say(this.part(".answer"), `${request}: ${error instanceof Error ? error.message : error}`, "bad");
      this.part(".answer").scrollIntoView({ block: "nearest" });
      return undefined;
    }
  }

  /** Puts the cursor where typing belongs: in the note while recording, and else in the name. */
  focusTyping() {
    (this.isBusy ? this.markForm : this.startForm).focus();
  }

  async stop() {
    const { file } = this.status;
    if (!this.isBusy || !(await confirm(`Stop ${baseName(file)} on ${this.name}?`, "Yes, stop"))) return;
    if (file === this.status.file) await this.order("stop", {});
    else say(this.part(".answer"), "Not stopped: another file has begun since you asked.", "warn");
  }

  /** The page can only lengthen a recording, since a shorter limit could end it. @param {number} minutes 0 for no limit */
  extend(minutes) {
    const seconds = minutes && Math.ceil(secondsOf(this.status.duration ?? "")) + 60 * minutes;
    if (this.status.duration) this.order("duration", { duration: `${seconds}s` });
  }

  /** @param {Status} s */
  show(s) {
    this.status = s;
    for (const element of [this.root, this.tab]) {
      element.dataset.state = s.state;
      element.classList.toggle("alarmed", s.alarms?.some((a) => !a.of_host) ?? false);
    }
    this.showFacts(s);
    const unsent = this.isBusy ? "" : this.markForm.takeNote(); // it must not land in the next tape
    if (unsent) say(this.part(".answer"), `The recording ended before this note was sent: ${unsent}`, "warn");
    this.startForm.root.hidden = this.isBusy;
    this.part(".running").hidden = !this.isBusy;
    this.part(".extend").hidden = !s.duration;
    this.part(".settings").inert = this.isBusy;
    this.startForm.show(s);
    this.deck.show(s.deck, this.isBusy);
    this.instruments.offerAudioChannels(s.audio_channels);
    this.instruments.showLineUp(s.line_up);
  }

  /** @param {Status} s */
  showFacts(s) {
    const hours = Math.floor(s.minutes_left / 60);
    const left = (hours ? `${hours} h ` : "") + `${Math.floor(s.minutes_left % 60)} min`;
    const file = baseName(s.file || (s.earlier?.file ?? ""));
    const verdict = s.verdict ?? s.earlier?.verdict;
    const last = file ? `Last: ${file}${verdict ? `, ${verdict}` : ""}` : "Nothing recorded yet";
    const signal = s.signal && s.mode ? `${s.mode}, ${s.audio_channels} ch` : "none";
    say(this.part(".state"), s.state);
    say(this.part(".master"), s.timecode ?? "--:--:--:--");
    say(this.part(".file"), this.isBusy ? file : last, !this.isBusy && verdict === "losses" ? "bad" : "");
    say(this.part(".failure"), s.error ?? "", "bad");
    say(this.part(".signal"), signal, s.signal ? "good" : "warn");
    say(this.part(".elapsed"), clock(s.seconds) + (s.duration ? ` of ${clock(secondsOf(s.duration))}` : ""));
    say(this.part(".lost"), String(s.frames_lost), s.frames_lost > 0 ? "bad" : "");
    say(this.part(".left"), s.mode ? left : "-", s.mode && hours === 0 ? "warn" : "");
    say(this.part(".ring"), `${Math.round(100 * s.ring_fill)} %`, s.ring_fill > 0.33 ? "warn" : "");
    this.part("meter").setAttribute("value", String(s.ring_fill));
    say(this.part(".notice"), s.signal ? "" : "NO SIGNAL");
  }

  onScreen() {
    const box = this.root.getBoundingClientRect();
    return box.bottom > 0 && box.top < innerHeight;
  }
}
