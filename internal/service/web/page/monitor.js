// The monitor: it polls the daemon, so it never has to reconnect.

import { Alarms } from "./alarms.js";
import { ask, repeat } from "./api.js";
import { Channel } from "./channel.js";
import { find, say } from "./dom.js";
import { Events, listRecordings } from "./lists.js";
import { showRoom } from "./room.js";
import { Worklist } from "./worklist.js";

/** @import {State} from "./api.js" */

const main = find(document, "#channels");
const alarms = new Alarms();
const events = new Events();
const worklist = new Worklist(() => chosen?.startForm);
/** @type {HTMLDialogElement} */
const help = find(document, "#keys");
/** @type {Channel[]} */
let channels = [];
/** The channel that fills the page. @type {Channel | undefined} */
let chosen;
let online = true;
let hasRoom = false;

function route() {
  chosen = channels.find((c) => c.tab.hash === location.hash);
  if (channels.length === 1 && location.hash !== "#*") chosen = channels[0];
  main.classList.toggle("wall", !chosen);
  document.body.classList.toggle("single", chosen !== undefined);
  const wallTab = find(document, "#wall-tab");
  wallTab.hidden = channels.length === 1 && !hasRoom;
  wallTab.ariaCurrent = String(!chosen);
  find(document, "#room").hidden = chosen !== undefined || !hasRoom;
  for (const c of channels) {
    c.root.hidden = chosen !== undefined && c !== chosen;
    c.tab.ariaCurrent = String(c === chosen);
    if (c !== chosen) c.instruments.stopListening();
  }
  events.filter(chosen?.name ?? "");
}

/** @param {State} state */
function showChannels({ channels: statuses, settings }) {
  if (statuses.map((s) => s.channel).join() !== channels.map((c) => c.name).join()) {
    for (const c of channels) c.instruments.stopListening();
    channels = statuses.map((s) => channels.find((c) => c.name === s.channel) ?? new Channel(s));
    main.replaceChildren(...channels.map((c) => c.root));
    main.style.setProperty("--channels", String(channels.length));
    find(document, "#tabs").replaceChildren(...channels.map((c) => c.tab));
    route();
  }
  statuses.forEach((s, i) => {
    channels[i].show(s);
    channels[i].settings.show(settings[s.channel] ?? []);
  });
}

function showTitle() {
  const alarm = alarms.show(channels.map((c) => c.status));
  const recording = channels
    .filter((c) => c.status.state === "recording")
    .map((c) => c.name)
    .join(", ");
  const news = !online ? "⚠ No answer" : alarm ? `⚠ ${alarm}` : recording && `● ${recording}`;
  document.title = news ? `${news} - recorderd` : "recorderd";
}

async function followState() {
  /** @type {State | undefined} */
  const state = await ask(`state?after=${events.last}`).catch(() => undefined);
  online = state !== undefined;
  find(document, "#offline").hidden = online;
  document.body.classList.toggle("offline", !online);
  if (state) {
    say(find(document, "#host"), state.host);
    for (const e of state.events) {
      if (e.kind === "task") events.last = e.id; // progress would crowd the list
      else events.add(e);
    }
    showChannels(state);
    if (state.events.some((e) => e.verdict || e.kind === "verified")) listRecordings().catch(console.warn);
  }
  showTitle();
  return online && !document.hidden ? 200 : 1000;
}

async function followRoom() {
  if (document.hidden || !online) return 1000;
  const others = await showRoom();
  find(document, "#wall-tab").classList.toggle("bad", others.some((s) => s.alarms));
  hasRoom = others.length > 0;
  route();
  return chosen ? 5000 : 1000;
}

async function followPictures() {
  if (document.hidden || !online) return 250;
  if (chosen) {
    await chosen.instruments.refresh(true);
    return 100;
  }
  // Fetch three views at a time, so that the browser has connections left for the state and for a stop request.
  const waiting = channels.filter((c) => c.onScreen());
  await Promise.all(
    [1, 2, 3].map(async () => {
      for (let c; (c = waiting.shift());) await c.instruments.refresh(false);
    }),
  );
  return 250;
}

/** Shows the next view: the wall, and then each channel. @param {number} step */
function showNext(step) {
  const hashes = ["#*", ...channels.map((c) => c.tab.hash)];
  location.hash = hashes.at((hashes.indexOf(chosen?.tab.hash ?? "#*") + step) % hashes.length) ?? "";
}

/**
 * Every shortcut needs Alt, which neither stray typing nor a barcode scanner presses. They go by the key's place.
 * @type {Record<string, () => unknown>}
 */
const shortcuts = {
  ArrowDown: () => showNext(1),
  ArrowUp: () => showNext(-1),
  KeyA: () => alarms.acknowledge(),
  KeyH: () => help.showModal(),
  KeyR: () => chosen?.isBusy || chosen?.startForm.start(),
  KeyS: () => chosen?.stop(),
  KeyM: () => chosen?.isBusy && chosen.markForm.mark(),
  KeyZ: () => chosen?.instruments.nextChoice("zoom"),
  KeyX: () => chosen?.instruments.nextChoice("listen"),
  KeyU: () => chosen?.deck.setUnlocked(true),
  KeyJ: () => chosen?.deck.command("rewind"),
  KeyK: () => chosen?.deck.command("stop"),
  KeyL: () => chosen?.deck.command("forward"),
  KeyP: () => chosen?.deck.command("play"),
};

/** @param {KeyboardEvent} event */
function onKey(event) {
  if (event.ctrlKey || event.metaKey || document.querySelector("dialog[open]")) return;
  if (event.altKey) {
    if (!Object.hasOwn(shortcuts, event.code) || event.getModifierState("AltGraph")) return;
    event.preventDefault();
    if (!event.repeat) shortcuts[event.code]();
    return;
  }
  const focused = document.activeElement;
  const isInField = focused?.matches("textarea, input:not([type=checkbox])") && focused.checkVisibility();
  // The character goes to the field that gets the focus.
  if (!isInField && event.key.length === 1 && event.key !== " ") chosen?.focusTyping();
}

addEventListener("keydown", onKey);
addEventListener("hashchange", route);
find(document, "#help").onclick = () => help.showModal();
help.onclick = () => help.close();
find(document, "header").append(worklist.banner);
find(document, "footer").append(worklist.root);

repeat(followState);
repeat(followPictures);
repeat(followRoom);
repeat(async () => {
  if (!document.hidden && online) await worklist.refresh();
  return 1000;
});
repeat(async () => {
  if (!document.hidden) await listRecordings();
  return 10000;
});
