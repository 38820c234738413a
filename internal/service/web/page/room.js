// The channels of the other hosts on the same NATS.

import { ask } from "./api.js";
import { baseName, find, make } from "./dom.js";

/** @import {Status} from "./api.js" */

let shown = "";

export async function showRoom() {
  /** @type {Status[]} */
  const statuses = await ask("room");
  const cards = statuses.map(card);
  const text = cards.map((c) => c.outerHTML).join("");
  if (text !== shown) find(document, "#room div").replaceChildren(...cards);
  shown = text;
  return statuses;
}

/** @param {Status} s */
function card(s) {
  const link = make("a", "name", `${s.channel} on ${s.host}`);
  // Any client of NATS can write a status, so only a web address becomes a link.
  if (/^https?:\/\//.test(s.monitor ?? "")) link.href = `${s.monitor}#${encodeURIComponent(s.channel)}`;
  const state = make("span", "state", s.quiet ? "no answer" : s.state);
  const root = make(
    "section",
    "panel other" + (s.alarms || s.quiet ? " alarmed" : ""),
    make("div", "headline", link, state),
    make("div", "file", baseName(s.file || (s.earlier?.file ?? "")) || "Nothing recorded yet"),
    make("ul", "bad", ...(s.alarms ?? []).map((a) => make("li", "", a.text))),
  );
  root.dataset.state = s.quiet ? "failed" : s.state;
  return root;
}
