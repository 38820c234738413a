// The form that corrects a master's metadata.

/** @import {Details} from "./reviewapi.js" */
import { confirm } from "./confirm.js";
import { find, make } from "./dom.js";

/** @type {HTMLDialogElement} */
const dialog = find(document, "#metadata");
/** @type {HTMLInputElement} */
const otherKey = find(dialog, "#other-key");
/** @type {HTMLInputElement} */
const otherValue = find(dialog, "#other-value");
const ALWAYS_SHOWN = ["title", "identifier", "operator"];

find(dialog, "#cancel").onclick = () => dialog.close();

/**
 * @param {Details} details
 * @param {(set: Record<string, string>) => void} correct gets only the values that were changed
 */
export function editMetadata({ metadata, keys }, correct) {
  const values = new Map(Object.entries(metadata));
  values.delete("start_timecode"); // it is in every frame, so it cannot be amended
  const fields = [...new Set([...ALWAYS_SHOWN, ...values.keys()])].map((key) => {
    const value = values.get(key) ?? "";
    const field = value.includes("\n") ? make("textarea", "") : make("input", "");
    field.value = value;
    field.dataset.key = key;
    return { key, field, before: field.value };
  });
  find(dialog, "#fields").replaceChildren(...fields.map(({ key, field }) => make("label", "", key, field)));
  find(dialog, "datalist").replaceChildren(...keys.map((key) => make("option", "", key)));
  otherKey.value = "";
  otherValue.value = "";
  otherValue.oninput = () => (otherKey.required = otherValue.value !== "");
  otherKey.required = false;
  find(dialog, "form").onsubmit = async (event) => {
    event.preventDefault();
    const changes = fields.filter((f) => f.field.value !== f.before).map((f) => [f.key, f.field.value]);
    if (otherKey.value.trim()) changes.push([otherKey.value.trim(), otherValue.value]);
    if (changes.length === 0) return dialog.close();
    const list = changes.map(([key, value]) => (value ? `${key} to “${value}”` : `${key} to nothing`)).join(", ");
    if (!(await confirm(`Set ${list} in the master?`, "Correct"))) return;
    dialog.close();
    correct(Object.fromEntries(changes));
  };
  dialog.showModal();
}
