// @ts-check
"use strict";

// The page's data, as data.go writes it. A number is an index into
// one of the section's lists.

/**
 * @typedef {object} Section
 * @property {string} name
 * @property {"pass" | "fail" | "error" | "unknown"} status
 * @property {string} verdict
 * @property {string} scope
 * @property {Problem[]} problems
 * @property {Clearance[]} clearances lower first; the last is the report's own
 * @property {string} latticeNote
 * @property {World} world
 * @property {Heading[]} headings
 * @property {Finding[]} findings
 * @property {string} findingsNote
 * @property {Item[]} items
 * @property {string[]} sentences
 */

/** @typedef {{kind: "error" | "warning", place: string, text: string}} Problem */
/** @typedef {"secure" | "leaking" | "inconsistent" | "accepted" | "unjudged"} Mark */
/** @typedef {{label: string, mark: Mark, count: number, rank: number, below: number[]}} Clearance */

/**
 * @typedef {object} World
 * @property {string[]} facts
 * @property {number[]} labellingOf for each fact, one of the labellings
 * @property {Labelling[]} labellings
 * @property {string} note
 */

/**
 * @typedef {object} Labelling
 * @property {string} states a letter a clearance: t for true, c for covered, - for unseen
 * @property {string} stored
 * @property {number} count
 */

/**
 * @typedef {object} Heading
 * @property {string} name
 * @property {string} level
 * @property {number[]} within the clearances at or above the level
 * @property {number} [rule] the item that states the constraint
 */

/**
 * @typedef {object} Finding
 * @property {number} heading
 * @property {"leak" | "probe" | "inconsistent"} kind
 * @property {number} headline
 * @property {number[]} ways
 * @property {number[]} facts
 * @property {number[]} exposes
 * @property {string} [id]
 * @property {string} [binding]
 * @property {string[]} [totals]
 * @property {boolean} [accepted]
 * @property {string} [reason]
 */

/** @typedef {{text: string, level?: string, cover?: boolean, file?: string, line?: number, source?: string}} Item */
