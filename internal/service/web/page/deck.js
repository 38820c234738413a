// The deck's buttons. Moving the tape takes two steps: unlocking them or, during a recording, agreeing.

import { confirm } from "./confirm.js";
import { find, say } from "./dom.js";

/** @import {Deck, Order} from "./api.js" */

/** The buttons lock again after so many milliseconds without use. */
const UNLOCKED_FOR = 30_000;

export class DeckControls {
  isBusy = false;
  timer = 0;

  /**
   * @param {HTMLElement} root
   * @param {Order} order
   */
  constructor(root, order) {
    this.root = root;
    this.order = order;
    /** @type {HTMLInputElement} */
    this.unlocked = find(root, "[name=unlock]");
    /** @type {HTMLInputElement} */
    const cue = find(root, "[name=cue]");
    this.unlocked.onchange = () => this.setUnlocked(this.unlocked.checked);
    for (const button of root.querySelectorAll("button")) {
      button.onclick = () => this.command(button.value, button.value === "cue" ? cue.value.trim() : undefined);
    }
    this.setUnlocked(false);
  }

  /** @param {boolean} isUnlocked */
  setUnlocked(isUnlocked) {
    this.unlocked.checked = isUnlocked;
    clearTimeout(this.timer);
    if (isUnlocked) this.timer = setTimeout(() => this.setUnlocked(false), UNLOCKED_FOR);
    for (const button of this.root.querySelectorAll("button")) button.disabled = !this.allows(button.value);
  }

  /** Stopping a tape that is not being recorded does no harm. @param {string} command */
  allows(command) {
    return this.isBusy || this.unlocked.checked || command === "stop";
  }

  /**
   * @param {string} command
   * @param {string} [timecode]
   */
  async command(command, timecode) {
    if (this.root.hidden || !this.allows(command)) return;
    const question = `This tape is being recorded. Send "${command}" to the deck?`;
    if (this.isBusy && !(await confirm(question, `Yes, ${command}`))) return;
    this.setUnlocked(this.unlocked.checked);
    await this.order("deck", { command, timecode });
  }

  /**
   * @param {Deck | undefined} deck
   * @param {boolean} isBusy
   */
  show(deck, isBusy) {
    this.root.hidden = !deck;
    if (isBusy !== this.isBusy) {
      this.isBusy = isBusy;
      find(this.root, ".unlock").hidden = isBusy;
      this.setUnlocked(false);
    }
    if (!deck) return;
    const state = [deck.model ?? "Deck", deck.transport, deck.timecode, deck.local && "set to local", deck.error];
    say(
      find(this.root, ".transport"),
      deck.connected ? state.filter(Boolean).join(" · ") : (deck.error ?? "The deck does not answer"),
      deck.connected && !deck.local && !deck.error ? "" : "warn",
    );
  }
}
