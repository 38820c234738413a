// The monitor: it polls the daemon, so it never has to reconnect.

import { ask, repeat } from "./api.js";
import { Channel } from "./channel.js";
import { find, make, say } from "./dom.js";
import { Events, alarmOf, listRecordings } from "./lists.js";

/** @import {ChannelEvent, State, Status} from "./api.js" */

const main = find(document, "#channels"),
  banner = find(document, "#alarms"),
  events = new Events();
/** @type {HTMLDialogElement} */
const help = find(document, "#keys");
/** @type {Channel[]} */
let channels = [];
/** The channel that fills the page. @type {Channel | undefined} */
let chosen;
/** @type {string[]} */
let alarms = [];
/** @type {string[]} */
let acknowledged = [];
/** Alarms from events, which last until they are acknowledged. @type {string[]} */
let latched = [];
/** What is wrong with the daemon as a whole. @type {string[]} */
let problems = [];
const MAX_LATCHED = 8;
let online = true;

function route() {
  chosen = channels.length === 1 ? channels[0] : channels.find((c) => c.tab.hash === location.hash);
  main.classList.toggle("wall", !chosen);
  const wallTab = find(document, "#wall-tab");
  wallTab.hidden = channels.length === 1;
  wallTab.ariaCurrent = String(!chosen);
  for (const c of channels) {
    c.root.hidden = chosen !== undefined && c !== chosen;
    c.tab.ariaCurrent = String(c === chosen);
  }
  events.filter(chosen?.name ?? "");
}

/** @param {Status[]} statuses */
function showChannels(statuses) {
  if (statuses.map((s) => s.channel).join() !== channels.map((c) => c.name).join()) {
    channels = statuses.map((s) => channels.find((c) => c.name === s.channel) ?? new Channel(s));
    main.replaceChildren(...channels.map((c) => c.root));
    main.style.setProperty("--channels", String(channels.length));
    find(document, "#tabs").replaceChildren(...channels.map((c) => c.tab));
    route();
  }
  statuses.forEach((s, i) => channels[i].show(s));
}

function showAlarms() {
  const ofChannels = channels.flatMap((c) => {
    const own = c.alarms(events.silent(c.name));
    for (const element of [c.root, c.tab]) element.classList.toggle("alarmed", own.length > 0);
    return own.map((text) => `${c.name}: ${text}`);
  });
  alarms = [...new Set([...problems, ...latched, ...ofChannels])];
  // An alarm that changes, or that ends and comes back, is a new one.
  acknowledged = acknowledged.filter((text) => alarms.includes(text));
  const fresh = alarms.filter((text) => !acknowledged.includes(text)),
    list = find(banner, "ul");
  if (list.textContent !== fresh.join("")) list.replaceChildren(...fresh.map((text) => make("li", "", text)));
  banner.hidden = fresh.length === 0;
  const recording = channels
    .filter((c) => c.status.state === "recording")
    .map((c) => c.name)
    .join(", ");
  const news = !online ? "⚠ No answer" : fresh.length > 0 ? `⚠ ${fresh[0]}` : recording && `● ${recording}`;
  document.title = news ? `${news} - recorderd` : "recorderd";
}

function acknowledge() {
  acknowledged = alarms;
  latched = [];
  showAlarms();
}

/** @param {ChannelEvent} e */
function latch(e) {
  const alarm = alarmOf(e),
    text = `${e.channel}: ${alarm}`;
  if (!alarm) return;
  latched = [...latched.filter((other) => other !== text), text].slice(-MAX_LATCHED);
  acknowledged = acknowledged.filter((other) => other !== text);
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
      latch(e);
    }
    problems = state.problems;
    showChannels(state.channels);
    if (state.events.some((e) => e.verdict || e.kind === "verified")) listRecordings().catch(console.warn);
  }
  showAlarms();
  return online && !document.hidden ? 200 : 1000;
}

async function followPictures() {
  if (document.hidden || !online) return 250;
  if (chosen) {
    await chosen.refresh(true);
    return 100;
  }
  // Fetch three views at a time, so that the browser has connections left for the state and for a stop request.
  const waiting = channels.filter((c) => c.onScreen());
  await Promise.all(
    [1, 2, 3].map(async () => {
      for (let c; (c = waiting.shift());) await c.refresh(false);
    }),
  );
  return 250;
}

/**
 * Keyboard shortcuts. Those that start, stop or move anything need Shift.
 * @type {Record<string, (c: Channel) => void>}
 */
const channelKeys = {
  R: (c) => c.start(),
  S: (c) => c.stop(),
  m: (c) => c.mark(),
  z: (c) => c.nextZoom(),
  n: (c) => c.edit("tape"),
  t: (c) => c.edit("note"),
  c: (c) => c.edit("cue"),
  J: (c) => c.deck("rewind"),
  K: (c) => c.deck("stop"),
  L: (c) => c.deck("forward"),
  P: (c) => c.deck("play"),
  E: (c) => c.deck("eject"),
};

addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.repeat) return;
  if (event.target instanceof HTMLElement && event.target.matches("textarea, input:not([type=checkbox])")) {
    if (event.key === "Escape") event.target.blur();
    return;
  }
  const key = event.shiftKey ? event.key.toUpperCase() : event.key.toLowerCase(); // whatever Caps Lock says
  if (/^\d$/.test(key)) location.hash = channels[Number(key) - 1]?.tab.hash ?? "";
  else if (key === "?") help.showModal();
  else if (key === "a") acknowledge();
  else if (chosen && Object.hasOwn(channelKeys, key)) channelKeys[key](chosen);
  else return;
  event.preventDefault();
});
addEventListener("hashchange", route);
find(document, "#acknowledge").onclick = acknowledge;
find(document, "#help").onclick = () => help.showModal();
help.onclick = () => help.close();

repeat(followState);
repeat(followPictures);
repeat(async () => (document.hidden || (await listRecordings()), 10000));
