// @ts-check

// The data of the pages, as data.go and audit.go write and describe it. A number is an index into
// one of the section's lists. This file is for the type checker, and is not put in a page.

/** @typedef {{name: string, status: "pass" | "fail" | "error" | "unknown", verdict: string, scope: string, problems: Problem[]}} Summary */
/** @typedef {{kind: "error" | "warning", place: string, text: string}} Problem */
/** @typedef {{label: string, text: string, place?: string}} Line */
/** @typedef {{text: string, command?: string}} Phrase */

/**
 * @typedef {object} Section
 * @property {Summary} summary
 * @property {Label[]} labels those of the clearances come first
 * @property {Clearance[]} clearances lower first; the last is the report's own
 * @property {DiagramNode[]} diagram
 * @property {string} clearancesNote
 * @property {World} world
 * @property {Heading[]} headings
 * @property {Finding[]} findings
 * @property {string} findingsNote
 * @property {Item[]} items
 * @property {Line[]} lines
 * @property {Phrase[]} sentences
 */

/** @typedef {{text: string, parts: number[]}} Label */
/** @typedef {"secure" | "leaking" | "inconsistent" | "accepted" | "unjudged"} Mark */
/** @typedef {{mark: Mark, count: number, partial?: boolean, cells?: Cell[], noCells?: Phrase}} Clearance */
/** @typedef {{rank: number, below: number[]}} DiagramNode */
/** @typedef {{row: string, column: string, known: string, exact?: boolean, facts?: string[], truths?: string[], bar?: Bar}} Cell */
/** @typedef {{from: number, to: number, noMinimum?: boolean, noMaximum?: boolean}} Bar */
/** @typedef {{statements: string[], labellingOf: number[], labellings: Labelling[], note: string}} World */
/** @typedef {{copies: number[], covers: number[], constraint?: boolean, count: number}} Labelling */
/** @typedef {{name: string, level: number, rule?: number}} Heading */
/** @typedef {{text: string, level?: string, cover?: boolean, file?: string, line?: number, source?: string}} Item */

/**
 * @typedef {object} Finding
 * @property {number} heading
 * @property {"leak" | "probe" | "inconsistent" | "disclosure"} kind
 * @property {number} headline one of the sentences
 * @property {number[]} ways sentences
 * @property {number[]} facts items
 * @property {number[]} exposes items
 * @property {[number, number][]} shown clearances, from each first number up to but not including its second
 * @property {string} [id] missing in a redacted page
 * @property {string} [binding]
 * @property {string[]} [notes]
 * @property {number[]} [working] lines
 * @property {string[]} [blanks]
 * @property {boolean} [accepted]
 * @property {string} [reason]
 */

/** @typedef {{summary: Summary, readers: string[], objects: AuditObject[], findings: AuditFinding[]}} Audit */
/** @typedef {{name: string, size: string, access: string[]}} AuditObject */

/**
 * @typedef {object} AuditFinding
 * @property {string} id
 * @property {"high" | "medium" | "low" | "unchecked"} severity
 * @property {boolean} accepted
 * @property {string} kind
 * @property {string} object
 * @property {string} reader
 * @property {string} title
 * @property {string} message
 * @property {string} place
 * @property {Line[]} evidence
 * @property {string} sql
 * @property {string} fix
 */
