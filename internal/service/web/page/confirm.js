// Asks before anything that ends a recording or moves its tape.

import { find, say } from "./dom.js";

/** @type {HTMLDialogElement} */
const dialog = find(document, "#confirm");
/** @type {HTMLButtonElement} */
const yes = find(dialog, ".yes");
const no = find(dialog, ".no");

no.onclick = () => dialog.close();
yes.onclick = (event) => {
  if (event.detail < 2) dialog.close("yes"); // the second half of a double click is no answer
};
// Typing, or a scanner's Tab and Enter after a name, must not reach the button that agrees.
dialog.addEventListener("keydown", (event) => {
  if (event.key.length === 1 && event.key !== " ") dialog.close();
});

/**
 * The focus starts on the button that changes nothing.
 * @param {string} question
 * @param {string} action the text of the button that agrees
 * @returns {Promise<boolean>}
 */
export async function confirm(question, action) {
  if (dialog.open) return false;
  say(find(dialog, "p"), question);
  say(yes, action);
  dialog.returnValue = "";
  dialog.showModal();
  no.focus();
  await new Promise((closed) => dialog.addEventListener("close", closed, { once: true }));
  return dialog.returnValue === "yes";
}
