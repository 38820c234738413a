// One channel: what it shows, what is wrong with it, and its controls.

import { ask, blob, inflate } from "./api.js";
import { baseName, clock, find, frames, make, say } from "./dom.js";
import { ZOOMS, drawMeters, drawVectors, drawWaveform } from "./scopes.js";

/** @import {Status, View} from "./api.js" */

const SILENT = -60,
  FEW_MINUTES = 10;

const MAX_NAMES = 12;

/** @param {string[]} names */
function listNames(names) {
  const more = names.length > MAX_NAMES ? ` and ${names.length - MAX_NAMES} more` : "";
  return names.slice(0, MAX_NAMES).join(", ") + more;
}

export class Channel {
  zoom = 0;
  ordering = false;
  /** When the meters last showed that no channel has audio. */
  silentAt = -Infinity;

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

    const submit = (/** @type {string} */ form, /** @type {() => void} */ action) =>
      this.part(form).addEventListener("submit", (event) => (event.preventDefault(), action()));
    submit(".start", () => this.start());
    submit(".mark", () => this.mark());
    submit(".deck", () => this.order("deck", { command: "cue", timecode: this.field("cue").value.trim() }));
    this.part(".stop").onclick = () => this.stop();
    this.part(".zoom").onclick = () => this.nextZoom();
    this.part(".next").onclick = () => this.edit("tape", true);
    for (const button of this.root.querySelectorAll("button"))
      if (button.value) button.onclick = () => this.deck(button.value);
  }

  /** @param {string} selector */
  part(selector) {
    return find(this.root, selector);
  }

  /** @param {string} selector @returns {HTMLCanvasElement} */
  canvas(selector) {
    return find(this.root, selector);
  }

  /** @param {string} name @returns {HTMLInputElement} */
  field(name) {
    return find(this.root, `[name=${name}]`);
  }

  /** Puts the cursor in a field. An empty name gets the next tape's. @param {string} name */
  edit(name, nextTape = name === "tape" && !this.field(name).value) {
    if (nextTape) this.field(name).value = this.status.next_tape ?? "";
    this.field(name).focus();
    this.field(name).select();
  }

  /** Sends a request and reports whether it was carried out. @param {string} request @param {object} body */
  async order(request, body) {
    // Keyboard shortcuts work only while no field has the focus.
    if (document.activeElement instanceof HTMLElement) document.activeElement.blur();
    say(this.part(".answer"), "");
    try {
      await ask(`channels/${encodeURIComponent(this.name)}/${request}`, body);
      return true;
    } catch (error) {
      say(this.part(".answer"), `${request}: ${error instanceof Error ? error.message : error}`, "bad");
      return false;
    }
  }

  async start() {
    if (this.ordering) return;
    const value = (/** @type {string} */ name) => this.field(name).value.trim();
    const metadata = value("heading") ? [["title", value("heading")]] : [];
    for (const line of value("more")
      .split("\n")
      .filter((line) => line.trim())) {
      const pair = /^([^=]+)=(.*)$/.exec(line);
      if (!pair) return say(this.part(".answer"), `Write "${line}" as key = value.`, "bad");
      metadata.push([pair[1].trim(), pair[2].trim()]);
    }
    const transfer =
      this.status.deck && this.field("transfer").checked ? { in: value("in"), out: value("out") } : undefined;
    this.ordering = true;
    if (
      await this.order("start", {
        name: value("tape"),
        duration: value("duration"),
        metadata: Object.fromEntries(metadata),
        transfer,
      })
    ) {
      // The next tape must not take this one's metadata by mistake.
      for (const name of ["tape", "duration", "heading", "more", "in", "out"]) this.field(name).value = "";
    }
    this.ordering = false;
  }

  stop() {
    this.order("stop", {});
  }

  async mark() {
    if (await this.order("mark", { note: this.field("note").value })) this.field("note").value = "";
  }

  /** @param {string} command */
  deck(command) {
    this.order("deck", { command });
  }

  nextZoom() {
    this.zoom = (this.zoom + 1) % ZOOMS.length;
    say(this.part(".zoom"), ZOOMS[this.zoom].name);
  }

  /**
   * Lists what the operator must know at once.
   * @param {boolean} silent whether analysis has found a silence that still lasts
   */
  alarms(silent) {
    const s = this.status,
      found = [],
      file = baseName(s.file);
    if (s.state === "failed") found.push(s.error ?? "failed");
    if (s.frames_lost > 0) found.push(`${frames(s.frames_lost)} lost in ${file}`);
    else if (s.totals?.audio_gap) found.push(`audio lost in ${frames(s.totals.audio_gap.frames)} of ${file}`);
    else if (s.verdict === "losses") found.push(`${file} is not a complete copy`);
    if (s.state !== "recording") return found;
    if (!s.signal) found.push("recording with no signal");
    else if (s.audio_channels === 0 || silent || (s.seconds >= 2 && performance.now() - this.silentAt < 1500))
      found.push("recording with no audio");
    if (s.ring_fill > 0.6 && s.seconds >= 2) found.push("the disk is falling behind");
    if (s.mode && s.minutes_left < FEW_MINUTES) found.push(`the disk has under ${FEW_MINUTES} minutes left`);
    return found;
  }

  /** @param {Status} s */
  show(s) {
    this.status = s;
    this.root.dataset.state = this.tab.dataset.state = s.state;
    const busy = ["cueing", "recording", "closing"].includes(s.state);
    const hours = Math.floor(s.minutes_left / 60),
      minutes = Math.floor(s.minutes_left % 60);
    say(this.part(".state"), s.state);
    say(this.part(".master"), s.timecode ?? "--:--:--:--");
    say(this.part(".file"), s.file ? (busy ? "" : "Last: ") + baseName(s.file) : "Nothing recorded yet");
    say(
      this.part(".signal"),
      s.signal && s.mode ? `${s.mode}, ${s.audio_channels} ch` : "none",
      s.signal ? "good" : "warn",
    );
    say(this.part(".elapsed"), clock(s.seconds) + (s.duration ? ` of ${s.duration}` : ""));
    say(this.part(".lost"), String(s.frames_lost), s.frames_lost > 0 ? "bad" : "");
    say(
      this.part(".left"),
      s.mode ? (hours ? `${hours} h ` : "") + `${minutes} min` : "-",
      s.mode && hours === 0 ? "warn" : "",
    );
    say(this.part(".ring"), `${Math.round(100 * s.ring_fill)} %`, s.ring_fill > 0.33 ? "warn" : "");
    this.part("meter").setAttribute("value", String(s.ring_fill));
    say(this.part(".notice"), s.signal ? "" : "NO SIGNAL");

    this.part(".start").hidden = busy;
    this.part(".mark").hidden = !busy;
    this.part(".next").hidden = !s.next_tape;
    say(this.part(".next"), `Next tape: ${s.next_tape}`);
    this.part(".retakes").hidden = !s.retakes?.length;
    say(this.part(".retakes"), `To record again: ${listNames(s.retakes ?? [])}`, "warn");
    this.part(".deck").hidden = this.part(".transfer").hidden = !s.deck;
    if (s.deck) {
      const d = s.deck,
        state = [d.model ?? "Deck", d.transport, d.timecode, d.local && "set to local", d.error];
      say(
        this.part(".transport"),
        d.connected ? state.filter(Boolean).join(" · ") : (d.error ?? "The deck does not answer"),
        d.connected && !d.local && !d.error ? "" : "warn",
      );
    }
  }

  onScreen() {
    const box = this.root.getBoundingClientRect();
    return box.bottom > 0 && box.top < innerHeight;
  }

  /** Fetches and draws what is on the channel now. @param {boolean} large */
  async refresh(large) {
    /** @type {View} */
    const v = await ask(`channels/${encodeURIComponent(this.name)}/view${large ? "?detail=scopes" : ""}`);
    const [picture, waveform, vectors] = await Promise.all([
      v.picture ? createImageBitmap(blob(v.picture)) : undefined,
      v.waveform ? inflate(v.waveform) : undefined,
      v.vectors ? inflate(v.vectors) : undefined,
    ]);
    const screen = this.canvas(".picture");
    if (picture) {
      screen.width = picture.width;
      screen.height = picture.height;
      this.root.style.setProperty("--aspect", v.wide ? "16 / 9" : "4 / 3");
      screen.getContext("2d")?.drawImage(picture, 0, 0);
      picture.close();
    }
    screen.style.opacity = picture ? "1" : "0.25"; // an old picture must not look live
    say(this.part(".caption"), v.caption);
    this.silentAt = v.audio?.hold.every(
      (level, i) => (level < SILENT && !v.audio?.coded[i]) || i + 1 === v.ltc_channel,
    )
      ? performance.now()
      : -Infinity;
    drawMeters(this.canvas(".meters canvas"), v.audio, v.ltc_channel, large);
    this.part(".timecodes").replaceChildren(
      ...v.timecodes.map(([kind, value]) =>
        make("div", "", make("dt", "", kind.replace("_", " ")), make("dd", "", value)),
      ),
    );
    if (!large) return;
    drawWaveform(this.canvas(".waveform canvas"), waveform, ZOOMS[this.zoom]);
    drawVectors(this.canvas(".vectors canvas"), vectors, v.sd);
  }
}
