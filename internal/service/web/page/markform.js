// The form that marks a frame of the recording, with a note or as the start of a segment.

import { input, make } from "./dom.js";

/** @import {Order} from "./api.js" */

export class MarkForm {
  /** When the text in the field was begun, by performance.now(). @type {number | undefined} */
  begun;
  note = input("note", "Note");
  segment = make("button", "segment", "Segment");
  root = make("form", "mark row", this.note, make("button", "", "Mark ", make("kbd", "", "Alt M")), this.segment);

  /** @param {Order} order */
  constructor(order) {
    this.order = order;
    this.segment.type = "button";
    this.segment.title = "A new part of the programme begins here";
    this.segment.onclick = () => {
      this.mark("segment");
      this.focus(); // or a later Enter would make another segment
    };
    this.note.oninput = () => {
      this.begun = this.note.value ? (this.begun ?? performance.now()) : undefined;
    };
    this.root.onsubmit = (event) => {
      event.preventDefault();
      this.mark();
    };
  }

  focus() {
    this.note.focus();
  }

  /** Empties the field, and returns what was in it. */
  takeNote() {
    const note = this.note.value;
    this.note.value = "";
    this.begun = undefined;
    return note;
  }

  /** @param {"note" | "segment"} kind */
  async mark(kind = "note") {
    const begun = this.begun ?? performance.now();
    const note = this.takeNote(); // at once, since the next note may follow
    const reply = await this.order("mark", { note, kind, ago: `${Math.round(performance.now() - begun)}ms` });
    if (reply || !note) return;
    this.note.value = note + this.note.value;
    this.begun = begun;
  }
}
