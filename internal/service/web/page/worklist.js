// The batch sheet, as a list of tapes.

import { make } from "./dom.js";

/** @import {StartForm} from "./startform.js" */

export class Worklist {
  root = make("section", "panel worklist");
  /** Tells of a mistake in the sheet. It stands under the alarms. */
  banner = make("div", "sheet-mistake");

  /** @param {() => StartForm | undefined} shownForm returns the form of the channel that fills the page */
  constructor(shownForm) {
    this.shownForm = shownForm;
    this.root.hidden = true;
    this.banner.hidden = true;
  }

  async refresh() {}
}
