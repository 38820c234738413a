// The types of the daemon's answers, and helpers for requests.

/**
 * @typedef {{connected: boolean, model?: string, transport?: string, timecode?: string,
 *   local: boolean, error?: string}} Deck
 * @typedef {{channel: string, state: string, error?: string, file: string, frames_lost: number, timecode?: string,
 *   totals?: Record<string, {events: number, frames: number}>, seconds: number, duration?: string, verdict?: string,
 *   signal: boolean, mode?: string, audio_channels: number, ring_fill: number, minutes_left: number,
 *   deck?: Deck, next_tape?: string, retakes?: string[], host: string, alarms?: Alarm[], line_up?: LineUp,
 *   earlier?: {file: string, verdict: string}, monitor?: string, quiet?: boolean}} Status
 * @typedef {{id: string, time: string, text: string, of_host?: boolean}} Alarm
 * @typedef {{bars?: {pattern: string, black: number, white: number, chroma_gain: number, chroma_target: number,
 *   hue: number, advice?: string[]}, tone?: {hz: number, dbfs: number[], advice?: string[]}}} LineUp
 * @typedef {{key: string, value: string, configured: string, choices?: string[]}} Setting
 * @typedef {{id: string, time: string, channel: string, kind: string, file?: string, frames: number, source?: string,
 *   audio_channel?: number,
 *   note?: string, timecode?: string, ongoing?: boolean, count?: number, verdict?: string, ended_by?: string,
 *   severity: "note" | "warning" | "loss"}} ChannelEvent
 * @typedef {{host: string, channels: Status[], events: ChannelEvent[], problems: string[],
 *   settings: Record<string, Setting[]>}} State
 * @typedef {{peak: number[], rms: number[], hold: number[], phase: number[], coded: boolean[]}} AudioLevels
 * @typedef {{live: boolean, wide: boolean, sd: boolean, picture?: string, waveform?: string, vectors?: string,
 *   audio?: AudioLevels, ltc_channel: number, timecodes: [string, string][], caption: string}} View
 * @typedef {{name: string, title: string, verdict: string, summary: string, mode: string, seconds: number,
 *   closed: string, sealed: boolean}} Recording
 */

/**
 * Sends a request to a channel, and returns the reply. It shows a refusal, and then returns nothing.
 * @typedef {(request: string, body: object) => Promise<any>} Order
 */

/**
 * Sends a GET, or a POST if there is a body. If the daemon refuses, it throws the daemon's message.
 * @param {string} path
 * @param {object} [body]
 * @returns {Promise<any>}
 */
export async function ask(path, body) {
  const options = body ? { method: "POST", body: JSON.stringify(body) } : { signal: AbortSignal.timeout(4000) };
  // The origin leaves out any password in the page's address, which fetch would refuse.
  const response = await fetch(`${location.origin}/api/${path}`, options);
  if (response.ok) return response.json();
  const isJSON = response.headers.get("Content-Type") === "application/json";
  throw new Error(isJSON ? (await response.json()).error.message : await response.text());
}

/**
 * Repeats a step forever, one run at a time. The step returns the milliseconds from its start to the next start.
 * @param {() => Promise<number>} step
 */
export async function repeat(step) {
  for (;;) {
    const began = performance.now();
    const period = await step().catch((error) => (console.warn(error), 1000));
    await new Promise((resume) => setTimeout(resume, period - (performance.now() - began)));
  }
}

/** @param {string} base64 */
export function blob(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Blob([bytes]);
}

/** @param {string} base64 */
export async function inflate(base64) {
  return new Uint8Array(
    await new Response(blob(base64).stream().pipeThrough(new DecompressionStream("deflate"))).arrayBuffer(),
  );
}
