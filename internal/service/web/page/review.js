// The review page: the places of a recording, its notes and the decision.

/** @import {Details, Event, Place, ReviewState} from "./reviewapi.js" */
import { ask, repeat } from "./api.js";
import { confirm } from "./confirm.js";
import { find, frames, make, say } from "./dom.js";
import { messageOf, name, route } from "./reviewapi.js";
import { editMetadata } from "./reviewmetadata.js";
import { Player } from "./reviewplayer.js";
import { Timeline } from "./reviewtimeline.js";

/** @param {string} selector */
const element = (selector) => find(document, selector);
/** @type {HTMLInputElement} */
const noteField = find(document, "#note input");
/** @type {HTMLInputElement} */
const frameField = find(document, "#go input");
/** @type {HTMLDialogElement} */
const keysDialog = find(document, "#keys");

/** Each kind of problem stays until its own cause has passed. */
const problems = { details: "", state: "", request: "" };

/**
 * @param {keyof typeof problems} kind
 * @param {string} text
 */
function showProblem(kind, text) {
  problems[kind] = text;
  const all = [...new Set(Object.values(problems))].filter(Boolean).join(" ");
  say(element("#problem"), all);
  element("#problem").hidden = !all;
}

say(element("#name"), name);
document.title = `Review ${name}`;
/** @type {Details} */
let details;
/** @type {Player} */
let player;
/** @type {Timeline} */
let timeline;
/** @type {ReviewState | undefined} */
let state;
/** @type {{place: Place, row: HTMLElement}[]} */
let rows = [];
/** Counts the changes, so that a poll which began before one cannot undo it on the screen. */
let changes = 0;
/** The frame at which the note was begun. */
let noteFrame = -1;
/** @type {Element | null} */
let clicked = null;

async function loadDetails() {
  details = await ask(route("details"));
  const { report } = details;
  showProblem("details", details.problem);
  say(element("#title"), report.title ?? "");
  say(element("#summary"), report.summary ?? "");
  element("#summary").className = report.verdict;
  say(element("#unlisted"), details.unlisted ? `${details.unlisted} more are in the JSON report` : "");
  const aspect = report.aspect_ratio || (/^(486|576)/.test(report.mode) ? "4:3" : "16:9");
  element("#screen").style.setProperty("--aspect", aspect.replace(":", "/"));
  element("#report").setAttribute("href", `/reports/${encodeURIComponent(name)}.report.html`);
  for (const [id, file] of Object.entries({ "#previous-file": report.previous_file, "#next-file": report.next_file })) {
    const link = element(id);
    link.hidden = !file;
    link.setAttribute("href", `?name=${encodeURIComponent(file?.replace(/\.mxf$/i, "") ?? "")}`);
  }
}

/** @param {Event} event */
function placeOf(event) {
  const { report } = details;
  const isChosen = report.look_at?.some((e) => e.kind === event.kind && e.frame === event.frame) ?? false;
  return {
    ...event,
    frame: Math.min(event.frame, report.frames - 1), // an ending lies after the last frame
    deservesLook: isChosen || event.severity !== "note" || event.kind === "mark" || event.kind === "note",
  };
}

/** @param {Place} place */
const kindOf = (place) => place.kind.replaceAll("_", " ");

/** @param {Place} place */
function rowOf(place) {
  const go = make("button", "go", place.timecode || String(place.frame));
  go.onclick = () => player.seek(place.frame);
  const text = make("td", "", [place.frames ? frames(place.frames) : "", place.note].filter(Boolean).join("; "));
  if (place.id) {
    const remove = make("button", "remove", "Remove");
    remove.onclick = async () => {
      if (await confirm(`Remove the note “${place.note}”?`, "Remove")) change("notes/remove", { id: place.id });
    };
    text.prepend(remove);
  }
  const tone = { warning: "warn", loss: "bad" }[place.severity ?? ""] ?? "";
  return make("tr", "", make("td", "", go), make("td", tone, kindOf(place)), text);
}

function listPlaces() {
  /** @type {Place[]} */
  const places = details.report.events.map(placeOf);
  for (const { text, ...note } of state?.review.notes ?? [])
    places.push({ ...note, kind: "note", note: text, frames: 0, severity: "operator", deservesLook: true });
  places.sort((a, b) => a.frame - b.frame);
  rows = places.map((place) => ({ place, row: rowOf(place) }));
  element("#places").replaceChildren(...rows.map((r) => r.row));
  timeline.places = places;
  showPosition();
}

function showPosition() {
  const { frame } = player;
  const kinds = new Set();
  for (const { place, row } of rows) {
    const isHere = place.frame <= frame && frame < place.frame + Math.max(place.frames, 1);
    if (row.ariaCurrent !== String(isHere)) row.ariaCurrent = String(isHere);
    if (isHere && place.deservesLook) kinds.add(kindOf(place));
  }
  say(element("#here"), [...kinds].join(", "), "warn");
  if (document.activeElement !== frameField) frameField.value = String(frame);
  timeline.frame = frame;
  timeline.draw();
}

/**
 * Goes to the next or the previous place that deserves a look. It starts again at the other end.
 * @param {1 | -1} direction
 */
function jump(direction) {
  const worthy = rows.filter((r) => r.place.deservesLook);
  if (direction < 0) worthy.reverse();
  const frame = player.now();
  const next = worthy.find((r) => direction * (r.place.frame - frame) > 0) ?? worthy.at(0);
  if (!next) return say(element("#here"), "Nothing deserves a look.", "good");
  player.seek(next.place.frame);
  const list = find(document, "#work .scroll");
  list.scrollTop = next.row.offsetTop - list.clientHeight / 3;
}

/** @type {Record<string, [string, "" | "good" | "bad"]>} */
const DECISIONS = { "": ["Not decided", ""], accepted: ["Accepted", "good"], retake: ["Retake asked for", "bad"] };

/** @param {ReviewState} fresh */
async function showState(fresh) {
  const before = state;
  state = fresh;
  const { review, correction } = fresh;
  showProblem("state", fresh.problem);
  say(element("#decision"), ...DECISIONS[review.decision]);
  element("#accept").hidden = review.decision === "accepted";
  element("#retake").hidden = review.decision === "retake";
  element("#undecide").hidden = !review.decision;
  if (String(before?.tasks) !== String(fresh.tasks))
    element("#tasks").replaceChildren(...fresh.tasks.map((task) => make("li", "", task)));
  if (JSON.stringify(before?.review.notes) !== JSON.stringify(review.notes)) listPlaces();
  const isRunning = correction.state === "running";
  element("#edit").toggleAttribute("disabled", isRunning);
  if (isRunning) say(element("#correction"), `Correcting. This pass through the master is at ${correction.percent} %.`);
  else if (correction.state === "failed") say(element("#correction"), `Not corrected: ${correction.message}`, "bad");
  else say(element("#correction"), correction.message, "good");
  if (before && !isRunning && JSON.stringify(before.correction) !== JSON.stringify(correction)) await loadDetails();
}

/**
 * Sends a change, and reports whether it was saved.
 * @param {string} path
 * @param {object} body
 */
async function change(path, body) {
  try {
    const fresh = await ask(route(path), body);
    changes++;
    showProblem("request", "");
    showState(fresh);
    return true;
  } catch (error) {
    showProblem("request", `Not saved: ${messageOf(error)}`);
    return false;
  }
}

async function poll() {
  const before = changes;
  try {
    const fresh = await ask(route("state"));
    if (before === changes) await showState(fresh);
  } catch (error) {
    showProblem("state", `This page is out of date: ${messageOf(error)}`);
  }
  return 1000;
}

/**
 * @param {string} decision
 * @param {string} question
 * @param {string} action
 */
async function decide(decision, question, action) {
  if (await confirm(question, action)) await change("decision", { decision });
  element("#timeline").focus({ preventScroll: true });
}

function connectNotes() {
  noteField.oninput = () => {
    if (!noteField.value) noteFrame = -1;
    else if (noteFrame < 0) noteFrame = player.now();
  };
  element("#note").onsubmit = async (event) => {
    event.preventDefault();
    if (!noteField.value.trim() || noteField.readOnly) return;
    noteField.readOnly = true;
    const saved = await change("notes", { frame: noteFrame < 0 ? player.now() : noteFrame, text: noteField.value });
    noteField.readOnly = false;
    if (!saved) return;
    noteField.value = "";
    noteFrame = -1;
    noteField.blur();
  };
}

function connectButtons() {
  element("#play").onclick = () => player.toggle();
  element("#step-back").onclick = () => player.seek(player.now() - 1);
  element("#step-on").onclick = () => player.seek(player.now() + 1);
  element("#previous-place").onclick = () => jump(-1);
  element("#next-place").onclick = () => jump(1);
  element("#help").onclick = () => keysDialog.showModal();
  element("#accept").onclick = () => decide("accepted", `Accept ${name}?`, "Accept");
  element("#retake").onclick = () => decide("retake", `Ask for a retake of ${name}?`, "Ask for a retake");
  element("#undecide").onclick = () => decide("", `Take the decision on ${name} back?`, "Take back");
  element("#edit").onclick = () => editMetadata(details, (set) => change("metadata", { set }));
  frameField.onfocus = () => frameField.select();
  element("#go").onsubmit = (event) => {
    event.preventDefault();
    const text = frameField.value.trim();
    if (!/^\d+$/.test(text)) return say(element("#showing"), "Give the number of a frame, from 0.", "bad");
    frameField.blur();
    player.seek(Number(text));
  };
}

/**
 * No key changes anything that is stored.
 * @param {KeyboardEvent} event
 */
function onKey(event) {
  const target = /** @type {HTMLElement} */ (event.target);
  if (event.ctrlKey || event.metaKey || document.querySelector("dialog[open]")) return;
  if (event.altKey) {
    if (event.code !== "KeyM") return;
    event.preventDefault();
    return noteField.focus();
  }
  if (target.matches("input:not([type=checkbox]), select")) {
    if (event.key === "Escape") target.blur();
    return;
  }
  // Space presses a control that the keyboard has reached, but not one that was only clicked.
  if (event.key === " " && target.matches("button, input") && target !== clicked) return;
  const step = event.shiftKey ? Math.round(details.rate) : 1;
  /** @type {Record<string, (() => void) | undefined>} */
  const actions = {
    " ": () => player.toggle(),
    arrowleft: () => player.seek(player.now() - step),
    arrowright: () => player.seek(player.now() + step),
    home: () => player.seek(0),
    end: () => player.seek(Infinity),
    n: () => jump(1),
    p: () => jump(-1),
    "?": () => keysDialog.showModal(),
  };
  const action = actions[event.key.toLowerCase()];
  if (!action) return;
  event.preventDefault();
  if (target === clicked) target.blur();
  action();
}

async function start() {
  if (!name) throw new Error("Choose a recording in the monitor's list.");
  await loadDetails();
  element("#review").hidden = false;
  const length = details.report.frames;
  player = new Player(length, details.rate, showPosition);
  timeline = new Timeline(find(document, "#timeline"), length, details.rate, (frame) => player.seek(frame));
  listPlaces();
  connectNotes();
  connectButtons();
  addEventListener("keydown", onKey);
  addEventListener("pointerdown", (event) => (clicked = /** @type {Element} */ (event.target).closest("button")));
  player.seek(0);
  repeat(poll);
  timeline.levels = await ask(route("levels"));
  timeline.draw();
}

start().catch((error) => showProblem("details", messageOf(error)));
