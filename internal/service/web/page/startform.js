// The form that starts a recording.

import { input, make, say } from "./dom.js";

/** @import {Order, Status} from "./api.js" */

const MAX_NAMES = 12;

/** @param {string[]} names */
function listNames(names) {
  const more = names.length > MAX_NAMES ? ` and ${names.length - MAX_NAMES} more` : "";
  return names.slice(0, MAX_NAMES).join(", ") + more;
}

export class StartForm {
  isStarting = false;
  /** @type {Status | undefined} */
  status;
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
  transferRow = make("div", "row", make("label", "", this.transfer, " Run the deck"), this.inPoint, this.outPoint);
  // It is no <form>, since Enter must start nothing: a barcode scanner ends each name with it.
  root = make(
    "div",
    "start stack",
    this.next,
    this.retakes,
    make("div", "row", this.name, this.duration),
    this.title,
    this.more,
    this.transferRow,
    this.record,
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
    this.next.onclick = () => this.choose(this.status?.next_tape ?? "");
    this.name.onkeydown = (event) => {
      if (event.key === "Enter") this.name.select(); // the next scan replaces it
    };
    this.showPoints();
  }

  /** Fills in a tape's name. @param {string} name */
  choose(name) {
    this.name.value = name;
    this.focus();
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

  async start() {
    if (this.isStarting) return;
    const metadata = this.title.value.trim() ? [["title", this.title.value.trim()]] : [];
    for (const line of this.more.value.split("\n").filter((line) => line.trim())) {
      const pair = /^([^=]+)=(.*)$/.exec(line);
      if (!pair) return say(this.answer, `Write "${line}" as key = value.`, "bad");
      metadata.push([pair[1].trim(), pair[2].trim()]);
    }
    const runsDeck = this.status?.deck && this.transfer.checked;
    this.isStarting = true;
    const reply = await this.order("start", {
      name: this.name.value.trim(),
      duration: this.duration.value.trim(),
      metadata: Object.fromEntries(metadata),
      transfer: runsDeck ? { in: this.inPoint.value.trim(), out: this.outPoint.value.trim() } : undefined,
    });
    this.isStarting = false;
    if (reply) this.clear();
  }

  /** The next tape must not take this one's metadata, nor be moved by one click. */
  clear() {
    for (const field of [this.name, this.duration, this.title, this.more, this.inPoint, this.outPoint]) field.value = "";
    this.transfer.checked = false;
    this.showPoints();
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
