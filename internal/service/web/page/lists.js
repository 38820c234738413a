// The events and the finished recordings.

import { ask } from "./api.js";
import { baseName, clock, find, frames, make } from "./dom.js";

/** @import {ChannelEvent, Recording} from "./api.js" */

const MAX_EVENTS = 500;
const TONES = { note: "", warning: "warn", loss: "bad" };
/** Losses that a channel's own alarms count while they last. */
const COUNTED = ["dropped", "overrun", "audio_gap"];
/** Warnings that need the operator while the tape is still in the deck. */
const URGENT = [
  ...["deck_error", "deck_stopped", "deck_command", "attachment_missing", "file_moved", "disk_error"],
  ...["dropout", "head_clog", "snow", "flat_screen", "repeated_frames", "freeze", "color_loss", "field_order"],
  ...["clipped_levels", "bars", "tone", "channel_silent", "audio_dropout", "phase", "clipping", "no_programme"],
];

/** The runs whose beginning has raised an alarm. @type {Set<string>} */
const raised = new Set();

/** @param {ChannelEvent} e */
function runOf(e) {
  return `${e.channel} ${e.kind} ${e.source ?? ""} ${e.audio_channel ?? ""}`;
}

/**
 * Returns the banner's text for an event, or "" if it is not for the banner.
 * @param {ChannelEvent} e
 */
export function alarmOf(e) {
  const file = baseName(e.file ?? "");
  if (e.kind === "verify_failed") return `${file} fails verification`;
  if (e.kind === "closed") return e.severity === "loss" ? `${file} is not a complete copy` : "";
  // An idle channel's state shows a source that is down, and a deck that does not answer.
  if (!file && (e.kind === "source_error" || e.severity !== "loss")) return "";
  const alarming =
    e.severity === "loss" ? !COUNTED.includes(e.kind) : e.severity === "warning" && URGENT.includes(e.kind);
  if (!alarming) return "";
  // The end of a run that has raised the alarm is no new cause.
  if (!e.ongoing && raised.delete(runOf(e))) return "";
  if (e.ongoing) raised.add(runOf(e));
  return e.kind.replaceAll("_", " ") + (file ? ` in ${file}` : "") + (e.note ? `: ${e.note}` : "");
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
  silent(channel) {
    return this.ongoing.has(`${channel} silence  `);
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
