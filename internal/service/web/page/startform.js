// The form that starts a recording.

import { ask } from "./api.js";
import { input, make, say } from "./dom.js";
import { lengthOf, stateOf } from "./worklistrow.js";

/** @import {Order, Status} from "./api.js" */
/** @import {Match, WorklistReply} from "./worklistrow.js" */

const MAX_NAMES = 12;

/** @param {string[]} names */
function listNames(names) {
  const more = names.length > MAX_NAMES ? ` and ${names.length - MAX_NAMES} more` : "";
  return names.slice(0, MAX_NAMES).join(", ") + more;
}

/**
 * Reads lines of key = value. It throws at a line that is not one, and at a key that comes twice.
 * @param {string} title
 * @param {string} lines
 */
function readMetadata(title, lines) {
  const values = new Map(title ? [["title", title]] : []);
  for (const line of lines.split("\n").filter((line) => line.trim())) {
    const pair = /^([^=]+)=(.*)$/.exec(line);
    if (!pair) throw new Error(`Write "${line}" as key = value.`);
    const key = pair[1].trim();
    if (values.has(key)) throw new Error(`${key} is given twice. Keep one, or put both values on one line.`);
    values.set(key, pair[2].trim());
  }
  return Object.fromEntries(values);
}

export class StartForm {
  isStarting = false;
  /** @type {Status | undefined} */
  status;
  /** What is known of the name in the form. @type {Match | undefined} */
  match;
  onMatch = () => {};
  name = input("tape", "Name");
  duration = input("duration", "Duration");
  title = input("heading", "Title");
  more = make("textarea", "");
  transfer = input("transfer", "Run the deck");
  inPoint = input("in", "In");
  outPoint = input("out", "Out");
  next = make("button", "next");
  retakes = make("p", "retakes");
  record = make("button", "record", "Record ", make("kbd", "", "Alt R"));
  about = make("p", "tape-row");
  nearest = make("button", "nearest");
  retake = make("button", "retake", "Record retake");
  aboutRow = make("div", "row", this.about, this.nearest);
  transferRow = make("div", "row", make("label", "", this.transfer, " Run the deck"), this.inPoint, this.outPoint);
  // It is no <form>, since Enter must start nothing: a barcode scanner ends each name with it.
  root = make(
    "div",
    "start stack",
    this.next,
    this.retakes,
    make("div", "row", this.name, this.duration),
    this.aboutRow,
    this.title,
    this.more,
    this.transferRow,
    this.record,
    this.retake,
  );

  /**
   * @param {Order} order
   * @param {HTMLElement} answer where mistakes are shown
   */
  constructor(order, answer) {
    this.order = order;
    this.answer = answer;
    this.duration.className = "short";
    this.duration.title = "Such as 90m or 1:30:00";
    Object.assign(this.more, { name: "more", rows: 1, ariaLabel: "More metadata" });
    this.more.placeholder = "More metadata: key = value";
    this.transfer.type = "checkbox";
    this.transfer.onchange = () => this.showPoints();
    this.record.onclick = () => this.start();
    this.retake.onclick = () => this.start(true);
    for (const button of [this.record, this.retake]) {
      button.onkeydown = (event) => {
        if (event.key === "Enter") event.preventDefault();
      };
    }
    this.nearest.onclick = () => this.choose(this.match?.nearest ?? "");
    this.name.oninput = () => this.nameChanged();
    this.next.onclick = () => this.choose(this.status?.next_tape ?? "");
    this.name.onkeydown = (event) => {
      if (event.key === "Enter") this.name.select(); // the next scan replaces it
    };
    this.showPoints();
    this.showMatch(undefined);
  }

  /** Fills in a tape's name. @param {string} name */
  choose(name) {
    this.name.value = name;
    this.focus();
    this.nameChanged();
  }

  nameChanged() {
    this.retake.hidden = true; // it was offered for another name
    this.lookUp().catch(console.warn);
  }

  /** Asks for the row of the name in the form. */
  async lookUp() {
    const name = this.name.value.trim();
    if (!name) return this.showMatch(undefined);
    /** @type {WorklistReply} */
    const reply = await ask(`worklist?name=${encodeURIComponent(name)}`);
    if (name === this.name.value.trim()) this.showMatch(reply.match, reply.version !== "");
  }

  /** @param {Match | undefined} match */
  showMatch(match, hasSheet = false) {
    this.match = match;
    const row = match?.row;
    const words = row ? [row.title ?? row.name, lengthOf(row), match.recorded && stateOf(row)] : [];
    if (match && !row) words.push(hasSheet && "On no row of the sheet", match.recorded && "Already recorded");
    const text = words.filter(Boolean).join(" · ");
    say(this.about, text, row && !match.recorded ? "good" : "warn");
    this.aboutRow.hidden = !text;
    this.nearest.hidden = !match?.nearest;
    say(this.nearest, `Did you mean ${match?.nearest}?`);
    this.retake.hidden = !match?.recorded;
    this.inPoint.placeholder = row?.transfer_in ?? "In";
    this.outPoint.placeholder = row?.transfer_out ?? "Out";
    this.onMatch();
  }

  /** Puts the cursor in the name, so that what is typed replaces it. */
  focus() {
    this.name.focus();
    this.name.select();
  }

  showPoints() {
    this.inPoint.hidden = !this.transfer.checked;
    this.outPoint.hidden = !this.transfer.checked;
  }

  async start(retake = false) {
    if (this.isStarting) return;
    let metadata;
    try {
      metadata = readMetadata(this.title.value.trim(), this.more.value);
    } catch (error) {
      return say(this.answer, /** @type {Error} */ (error).message, "bad");
    }
    const runsDeck = this.status?.deck && this.transfer.checked;
    this.isStarting = true;
    const reply = await this.order("start", {
      name: this.name.value.trim(),
      duration: this.duration.value.trim(),
      metadata,
      retake,
      transfer: runsDeck ? { in: this.inPoint.value.trim(), out: this.outPoint.value.trim() } : undefined,
    });
    this.isStarting = false;
    if (!reply) return;
    this.clear();
    say(this.answer, reply.warnings?.join(" ") ?? "", "warn");
  }

  /** The next tape must not take this one's metadata, nor be moved by one click. */
  clear() {
    for (const field of [this.name, this.duration, this.title, this.more, this.inPoint, this.outPoint]) field.value = "";
    this.transfer.checked = false;
    this.showPoints();
    this.showMatch(undefined);
  }

  /** @param {Status} s */
  show(s) {
    this.status = s;
    this.next.hidden = !s.next_tape;
    say(this.next, `Next tape: ${s.next_tape}`);
    this.retakes.hidden = !s.retakes?.length;
    say(this.retakes, `To record again: ${listNames(s.retakes ?? [])}`, "warn");
    this.transferRow.hidden = !s.deck;
  }
}
