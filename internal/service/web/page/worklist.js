// The batch sheet, as a list of tapes.

import { ask } from "./api.js";
import { make, say } from "./dom.js";
import { lengthOf, stateOf } from "./worklistrow.js";

/** @import {StartForm} from "./startform.js" */
/** @import {Row, WorklistReply} from "./worklistrow.js" */

/** A longer sheet is shown around the selected or the next tape, since thousands of rows would slow the scopes. */
const MAX_ROWS = 300;

export class Worklist {
  /** @type {Row[]} */
  rows = [];
  version = "";
  selected = "";
  count = make("small", "");
  notes = make("p", "sheet-notes");
  body = make("tbody", "");
  scroller = make("div", "scroll", this.notes, make("table", "", this.body));
  root = make("section", "panel worklist", make("h2", "", "Worklist", this.count), this.scroller);
  /** Tells of a mistake in the sheet. It stands under the alarms. */
  banner = make("div", "sheet-mistake");

  /** @param {() => StartForm | undefined} shownForm returns the form of the channel that fills the page */
  constructor(shownForm) {
    this.shownForm = shownForm;
    this.root.hidden = true;
    this.banner.hidden = true;
    this.banner.role = "status";
    this.body.id = "worklist";
  }

  async refresh() {
    /** @type {WorklistReply} */
    const reply = await ask(`worklist?version=${this.version}`);
    this.showProblems(reply);
    this.root.hidden = !reply.version;
    if (reply.version !== this.version) {
      this.version = reply.version;
      this.rows = reply.rows ?? [];
      this.draw();
    }
    const form = this.shownForm();
    if (form) form.onMatch = () => this.select();
    await form?.lookUp();
    this.select();
  }

  /** @param {WorklistReply} reply */
  showProblems({ mistake, unreadable, notes }) {
    let text = "";
    if (mistake) text = `No tape can start by name until the sheet is fixed. ${mistake}`;
    if (unreadable) text = `The sheet cannot be read: ${unreadable}`;
    say(this.banner, text);
    this.banner.hidden = !text;
    say(this.notes, notes?.join("\n") ?? "", "warn");
  }

  /** Follows the name in the form. */
  select() {
    const name = this.shownForm()?.match?.row?.name ?? "";
    if (name === this.selected) return;
    this.selected = name;
    this.draw();
    const line = this.body.querySelector(".selected");
    // scrollIntoView would also move the page.
    if (line) this.scroller.scrollTop += line.getBoundingClientRect().top - this.scroller.getBoundingClientRect().top - 24;
  }

  draw() {
    const centre = this.rows.findIndex((row) => (this.selected ? row.name === this.selected : row.state === "waiting"));
    const first = Math.max(0, Math.min(centre - MAX_ROWS / 2, this.rows.length - MAX_ROWS));
    const shown = this.rows.slice(first, first + MAX_ROWS);
    const toDo = this.rows.filter((row) => row.state === "waiting" || row.retake).length;
    const part = shown.length < this.rows.length ? `; showing ${first + 1} to ${first + shown.length}` : "";
    say(this.count, `${toDo} of ${this.rows.length} to record${part}`);
    const focused = this.body.querySelector(":focus")?.textContent;
    this.body.replaceChildren(...shown.map((row) => this.line(row)));
    for (const button of this.body.querySelectorAll("button")) {
      if (button.textContent === focused) button.focus({ preventScroll: true });
    }
  }

  /** @param {Row} row */
  line(row) {
    const name = make("button", "", row.name);
    const state = make("td", `stage ${row.state}`, stateOf(row));
    state.title = stateOf(row);
    if (row.retake || row.verdict) state.classList.add(row.retake ? "losses" : String(row.verdict));
    const title = make("td", "", row.title ?? "");
    title.title = row.title ?? "";
    const line = make("tr", "", make("td", "", name), state, make("td", "", lengthOf(row)), title);
    line.dataset.name = row.name;
    line.dataset.state = row.state;
    line.classList.toggle("selected", row.name === this.selected);
    line.ariaCurrent = String(row.name === this.selected);
    line.onclick = () => {
      const form = this.shownForm();
      if (form && !form.root.hidden) form.choose(row.name);
    };
    return line;
  }
}
