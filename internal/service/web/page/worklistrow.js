// A row of the batch sheet, and its words.

import { clock } from "./dom.js";

/**
 * @typedef {{name: string, title?: string, duration?: string, transfer_in?: string, transfer_out?: string,
 *   state: string, take?: number, verdict?: string, decision?: string, retake?: boolean}} Row
 * @typedef {{row?: Row, nearest?: string, recorded: boolean}} Match
 * @typedef {{version: string, rows?: Row[], mistake?: string, unreadable?: string, notes?: string[],
 *   match?: Match}} WorklistReply
 */

/** Such as "take 2 verified, clean, accepted". @param {Row} row */
export function stateOf(row) {
  const take = (row.take ?? 1) > 1 ? `take ${row.take} ` : "";
  return [take + row.state, row.verdict, row.retake ? "record again" : row.decision].filter(Boolean).join(", ");
}

/** The daemon writes a duration as 1h30m0s. @param {Row} row */
export function lengthOf(row) {
  const parts = /^(?:(\d+)h)?(?:(\d+)m)?([\d.]+)s$/.exec(row.duration ?? "");
  if (!parts) return row.duration ?? "";
  return clock(3600 * Number(parts[1] ?? 0) + 60 * Number(parts[2] ?? 0) + Number(parts[3]));
}
