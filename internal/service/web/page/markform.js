// The form that marks a frame of the recording.

import { input, make } from "./dom.js";

/** @import {Order} from "./api.js" */

export class MarkForm {
  note = input("note", "Note");
  root = make("form", "mark row", this.note, make("button", "", "Mark ", make("kbd", "", "Alt M")));

  /** @param {Order} order */
  constructor(order) {
    this.order = order;
    this.root.onsubmit = (event) => {
      event.preventDefault();
      this.mark();
    };
  }

  focus() {
    this.note.focus();
  }

  async mark() {
    const note = this.note.value;
    this.note.value = ""; // at once, since the next note may follow
    const reply = await this.order("mark", { note });
    if (!reply) this.note.value = note + this.note.value;
  }
}
