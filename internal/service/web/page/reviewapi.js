// The types of the review's answers, and the paths of its routes.

/** @import {AudioLevels} from "./api.js" */

/**
 * @typedef {{kind: string, frame: number, frames: number, severity?: string, timecode?: string, note?: string}} Event
 * @typedef {{title?: string, verdict: string, summary: string, frames: number, aspect_ratio?: string, mode: string,
 *   previous_file?: string, next_file?: string, look_at?: Event[], events: Event[]}} Report
 * @typedef {{report: Report, rate: number, unlisted: number, metadata: Record<string, string>, keys: string[],
 *   problem: string}} Details
 * @typedef {{id: string, frame: number, timecode: string, text: string}} Note
 * @typedef {{review: {decision: string, notes: Note[]}, tasks: string[], problem: string,
 *   correction: {state: string, percent: number, message: string}}} ReviewState
 * @typedef {{second: number, seconds: number, luma: number[] | null, peaks: number[]}} Column
 * @typedef {{frame: number, picture: string, waveform: string, vectors: string, sd: boolean, audio: AudioLevels,
 *   ltc_channel: number, timecodes: [string, string][]}} Frame
 * @typedef {{url: string, first: number, frames: number, percent: number}} Video
 */

/**
 * An event, or a note with its id.
 * @typedef {Event & {id?: string, deservesLook: boolean}} Place
 */

export const name = new URLSearchParams(location.search).get("name") ?? "";

/** @param {string} path */
export const route = (path) => `review/${encodeURIComponent(name)}/${path}`;

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));
