// The events and the finished recordings.

import { ask } from "./api.js";
import { baseName, clock, find, frames, make } from "./dom.js";

/** @import {ChannelEvent, Recording} from "./api.js" */

const MAX_EVENTS = 500;
const TONES = { note: "", warning: "warn", loss: "bad" };

/** @param {ChannelEvent} e */
function runOf(e) {
  return `${e.channel} ${e.kind} ${e.source ?? ""} ${e.audio_channel ?? ""}`;
}

export class Events {
  table = find(document, "#events");
  /** The ID of the newest event. */
  last = "";
  /** The channel that is shown, or "" for all. */
  only = "";
  /** The events that have not ended. @type {Map<string, HTMLElement>} */
  ongoing = new Map();

  /** @param {ChannelEvent} e */
  add(e) {
    this.last = e.id;
    const run = runOf(e);
    this.ongoing.get(run)?.remove();
    this.ongoing.delete(run);
    if (e.kind === "started")
      for (const key of this.ongoing.keys()) if (key.startsWith(`${e.channel} `)) this.ongoing.delete(key);

    const length = e.ongoing ? "going on" : (e.count ? `${e.count} times, ` : "") + (e.frames ? frames(e.frames) : "");
    const ofFile = !e.timecode || e.kind === "started";
    const note = [
      ofFile && e.file ? `${baseName(e.file)}:` : "",
      e.source,
      e.note,
      e.ended_by && `(ended by ${e.ended_by.replaceAll("_", " ")})`,
    ]
      .filter(Boolean)
      .join(" ");
    const tone = e.verdict ?? TONES[e.severity];
    const row = make(
      "tr",
      "",
      make("td", "", new Date(e.time).toLocaleTimeString([], { hourCycle: "h23" })),
      make("td", "", e.channel),
      make("td", tone, e.kind.replaceAll("_", " ")),
      make("td", "", e.timecode ?? ""),
      make("td", "", length),
      make("td", "", note),
    );
    row.dataset.channel = e.channel;
    row.hidden = this.only !== "" && this.only !== e.channel;
    if (e.ongoing) this.ongoing.set(run, row);
    this.table.prepend(row);
    if (this.table.childElementCount > MAX_EVENTS) this.table.lastElementChild?.remove();
  }

  /** @param {string} channel */
  filter(channel) {
    this.only = channel;
    for (const row of this.table.querySelectorAll("tr")) row.hidden = channel !== "" && row.dataset.channel !== channel;
  }
}

let listed = "";

export async function listRecordings() {
  /** @type {Recording[]} */
  const all = await ask("recordings");
  if (listed === (listed = JSON.stringify(all))) return;
  find(document, "#recordings").replaceChildren(
    ...all.map((r) => {
      const link = make("a", "", r.name);
      link.href = `/reports/${encodeURIComponent(r.name)}.report.html`;
      link.target = "_blank";
      const review = make("a", "review", "Review");
      review.href = `/review.html?name=${encodeURIComponent(r.name)}`;
      review.target = "_blank";
      const closed = new Date(r.closed).toLocaleString([], {
        month: "short",
        day: "numeric",
        hour: "2-digit",
        minute: "2-digit",
        hourCycle: "h23",
      });
      const row = make(
        "tr",
        "",
        make("td", "", closed),
        make("td", "", link),
        make("td", "", review),
        make("td", r.verdict, r.verdict || "unknown"),
        make("td", "", clock(r.seconds)),
        make("td", "", r.sealed ? "verified" : ""),
        make("td", "", r.title || r.summary),
      );
      row.title = r.summary;
      return row;
    }),
  );
}
