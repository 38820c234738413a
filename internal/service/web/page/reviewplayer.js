// Shows exact frames of the master while paused, and the access copy or clips while playing.

/** @import {Frame, Video} from "./reviewapi.js" */
import { ask, blob, inflate } from "./api.js";
import { find, make, say } from "./dom.js";
import { messageOf, route } from "./reviewapi.js";
import { CHROMA, ZOOMS, drawMeters, drawVectors, drawWaveform } from "./scopes.js";

const POLL_MS = 300;
const zooms = [...ZOOMS, CHROMA];
/** @type {HTMLVideoElement} */
const video = find(document, "#video");
/** @type {HTMLCanvasElement} */
const still = find(document, "#still");
/** @type {HTMLSelectElement} */
const zoom = find(document, "#zoom");
/** @type {HTMLSelectElement} */
const field = find(document, "#field");
/** @type {HTMLInputElement} */
const highlight = find(document, "#highlight");
const showing = find(document, "#showing");
const instruments = find(document, "#instruments");

export class Player {
  frame = 0;
  playing = false;
  /** Counts the plays and pauses, so that an answer to an earlier one is ignored. */
  turn = 0;
  fetching = false;
  /** @type {Video | undefined} */
  loaded;

  /**
   * @param {number} frames
   * @param {number} rate
   * @param {() => void} moved
   */
  constructor(frames, rate, moved) {
    this.frames = frames;
    this.rate = rate;
    this.moved = moved;
    zoom.append(...zooms.map((z) => make("option", "", z.name)));
    zoom.onchange = field.onchange = highlight.onchange = () => this.seek(this.frame);
    video.ontimeupdate = () => this.follow();
    video.onended = () => this.playNext();
    video.onerror = () => this.fail(`The browser cannot play the video. ${video.error?.message ?? ""}`);
    addEventListener("resize", () => this.playing || this.showFrame());
  }

  /**
   * Pauses at a frame.
   * @param {number} frame
   */
  seek(frame) {
    this.setPlaying(false);
    this.frame = Math.max(Math.min(frame, this.frames - 1), 0);
    this.moved();
    this.showFrame();
  }

  /** Returns the frame that is on the screen now. */
  now() {
    this.follow();
    return this.frame;
  }

  toggle() {
    if (this.playing) this.seek(this.now());
    else this.play(this.frame < this.frames - 1 ? this.frame : 0);
  }

  /** @param {boolean} playing */
  setPlaying(playing) {
    this.turn++;
    this.playing = playing;
    video.pause();
    instruments.classList.add("stale");
    say(find(document, "#play"), playing ? "Pause" : "Play");
  }

  follow() {
    if (!this.playing || video.paused || !this.loaded) return;
    const { first, frames } = this.loaded;
    this.frame = first + Math.min(Math.floor(video.currentTime * this.rate), frames - 1);
    this.moved();
  }

  /** @param {string} message */
  fail(message) {
    this.setPlaying(false);
    this.loaded = undefined;
    say(showing, message, "bad");
    showing.title = message;
  }

  /**
   * Waits until the daemon has a video with the frame. It returns nothing if the turn has passed.
   * @param {number} frame
   * @param {(percent: number) => void} waiting
   * @returns {Promise<Video | undefined>}
   */
  async awaitVideo(frame, waiting) {
    for (const turn = this.turn; turn === this.turn; ) {
      /** @type {Video} */
      const answer = await ask(route("play"), { frame });
      if (turn !== this.turn) return;
      if (answer.url) return answer;
      waiting(answer.percent);
      await new Promise((resume) => setTimeout(resume, POLL_MS));
    }
  }

  /** @param {number} frame */
  async play(frame) {
    this.setPlaying(true);
    const turn = this.turn;
    this.frame = frame;
    try {
      const found = await this.awaitVideo(frame, (percent) => say(showing, `Making a clip: ${percent} %`));
      if (!found) return;
      if (found.url !== this.loaded?.url) this.load(found);
      video.currentTime = (frame - found.first + 0.25) / this.rate;
      await video.play();
      if (turn !== this.turn) return;
      video.hidden = false;
      still.hidden = true;
      say(showing, found.url === "access.mp4" ? "Playing the access copy" : "Playing a clip");
      const next = found.first + found.frames;
      // A failure of the next clip is shown when its turn comes.
      if (next < this.frames) this.awaitVideo(next, () => {}).catch(() => {});
    } catch (error) {
      if (turn === this.turn) this.fail(`Cannot play: ${messageOf(error)}`);
    }
  }

  /** @param {Video} found */
  load(found) {
    this.loaded = found;
    const track = make("track", "");
    track.kind = "captions";
    track.src = `${location.origin}/api/${route(`captions.vtt?from=${found.first}`)}`;
    track.onerror = () => say(showing, "Playing without captions, which cannot be read", "warn");
    video.replaceChildren(track);
    track.track.mode = "showing";
    video.src = `${location.origin}/api/${route(found.url)}`;
  }

  playNext() {
    if (!this.playing || !this.loaded) return;
    const next = this.loaded.first + this.loaded.frames;
    if (next < this.frames) this.play(next);
    else this.seek(next);
  }

  framePath() {
    const chroma = zooms[zoom.selectedIndex] === CHROMA;
    return `frames/${this.frame}?field=${field.value}&highlight=${+highlight.checked}&chroma=${+chroma}`;
  }

  /** Has one request under way at a time, so that a key that is held down builds no queue. */
  async showFrame() {
    if (this.fetching) return;
    this.fetching = true;
    for (let shown = ""; !this.playing && shown !== this.framePath(); ) {
      shown = this.framePath();
      try {
        await this.draw(await ask(route(shown)));
      } catch (error) {
        if (this.playing) break;
        still.getContext("2d")?.clearRect(0, 0, still.width, still.height); // it shows another frame
        say(showing, messageOf(error), "bad");
        showing.title = messageOf(error);
      }
    }
    this.fetching = false;
  }

  /** @param {Frame} frame */
  async draw(frame) {
    const [picture, waveform, vectors] = await Promise.all([
      createImageBitmap(blob(frame.picture)),
      inflate(frame.waveform),
      inflate(frame.vectors),
    ]);
    if (this.playing) return picture.close();
    still.width = picture.width;
    still.height = picture.height;
    still.getContext("2d")?.drawImage(picture, 0, 0);
    picture.close();
    still.hidden = false;
    video.hidden = true;
    find(document, "#timecodes").replaceChildren(
      ...frame.timecodes.map(([kind, value]) => make("div", "", make("dt", "", kind), make("dd", "", value))),
    );
    drawWaveform(find(document, "#waveform"), waveform, zooms[zoom.selectedIndex]);
    drawVectors(find(document, "#vectors"), vectors, frame.sd);
    drawMeters(find(document, "#meters"), frame.audio, frame.ltc_channel, true);
    instruments.classList.toggle("stale", frame.frame !== this.frame);
    say(showing, `Frame ${frame.frame} of the master`);
    showing.title = "";
  }
}
