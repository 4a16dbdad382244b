// @ts-check

/** How many items one part of a finding's detail lists. */
const mostItems = 200;

/** @param {Finding} finding */
function kindTag({ kind, accepted }) {
  return accepted ? el("span.tag.accepted", `accepted ${kind}`) : el(`span.tag.${kind}`, kind);
}

/** @param {Item} item */
function placeOf({ file, line }) {
  return (file ?? "") + (line ? `:${line}` : "");
}

/**
 * A finding in the list: its rule or secret, what is given away, and what readers see.
 * @param {Section} section
 * @param {Finding} finding
 */
function findingRow({ headings, items, labels }, finding) {
  const { name, level } = headings[finding.heading];
  const redacted = !finding.id;
  /** @param {Item} item */
  const brief = (item) => [item.cover && "the cover on", item.text, redacted && placeOf(item)].filter(Boolean).join(" ");
  /** @param {number[]} list */
  const first = (list) => list.slice(0, 2).map((i) => brief(items[i])).join(", ") + (list.length > 2 ? ` and ${(list.length - 2).toLocaleString("en")} more` : "");
  /** @type {(label: string, text: string | undefined) => Child} */
  const line = (label, text) => text && el("div.brief", el("span.quiet", `${label} `), el("code", text));
  return el(
    "div",
    el("div.line", kindTag(finding), el("b.grow", name), el("span.level", shortLabel(labels[level].text))),
    line("exposes", first(finding.exposes)),
    (finding.kind === "disclosure" && line("for", finding.binding)) || line("they see", first(finding.facts)) || line("for", finding.binding),
  );
}

/**
 * All the words by which a finding can be searched for.
 * @param {Section} section
 * @param {Finding} finding
 */
function findingWords({ headings, items, labels }, finding) {
  const { name, level } = headings[finding.heading];
  const facts = [...finding.facts, ...finding.exposes].map((i) => `${items[i].text}\n${items[i].level}\n${placeOf(items[i])}`);
  return [name, labels[level].text, finding.kind, finding.id, finding.binding, finding.accepted ? "accepted" : "", ...(finding.blanks ?? []), ...facts].join("\n");
}

/**
 * @param {Finding} finding
 * @param {number} clearance
 */
function showsAt({ shown }, clearance) {
  return shown.some(([from, to]) => from <= clearance && clearance < to);
}

/**
 * The facts and the blanks that some findings speak of.
 * @param {Section} section
 * @param {number[]} list
 */
function namedBy({ findings, items }, list) {
  /** @type {Set<string>} */
  const names = new Set();
  for (const { facts, exposes, blanks } of list.map((i) => findings[i])) {
    for (const item of [...facts, ...exposes]) names.add(items[item].text);
    for (const blank of blanks ?? []) names.add(blank);
  }
  return names;
}

/** @param {Item} item */
function itemBox(item) {
  return el(
    "div.item",
    el("div.line", item.cover && el("span.tag.covered", "cover on"), el("pre", item.text), item.level && el("span.level", item.level), el("span.place", placeOf(item))),
    item.source && el("pre.source", `${item.line} │ ${item.source}`),
  );
}

/**
 * @param {Phrase} phrase
 * @returns {Child[]}
 */
function phraseParts({ text, command }) {
  return [text, command && copyable(command)];
}

/**
 * @template T
 * @param {T[]} list
 * @param {(entry: T) => HTMLElement} draw
 * @returns {Child[]}
 */
function firstItems(list, draw) {
  const more = list.length - mostItems;
  return [...list.slice(0, mostItems).map(draw), more > 0 && el("p.quiet", `… and ${counted(more, "more item")}, which --format json lists.`)];
}

/**
 * @param {Section} section
 * @param {Finding} finding
 * @returns {Child[]}
 */
function findingDetail({ headings, items, lines, sentences, clearances }, finding) {
  const { name, rule, level } = headings[finding.heading];
  /** @param {number[]} list */
  const boxes = (list) => firstItems(list, (i) => itemBox(items[i]));
  const blanks = new Set(finding.blanks);
  const cells = (clearances[level].cells ?? []).filter(({ row }) => blanks.has(row));
  const notes = (finding.notes ?? []).map((note) => el("pre.remark", note));
  return [
    el("div.line", kindTag(finding), el("b", name), finding.binding && el("code.quiet", finding.binding), finding.id && el("code.place", finding.id)),
    el("h2", sentences[finding.headline].text),
    finding.reason && el("p.quiet", `Accepted: ${finding.reason}`),
    part(finding.kind === "disclosure" ? "The secret" : "The rule", rule !== undefined && itemBox({ ...items[rule], source: "" }), ...notes),
    finding.working ? part("The working", labelledLines(finding.working.map((i) => lines[i]))) : part("What shows it", ...boxes(finding.facts)),
    part("The blanks", ...firstItems(cells, cellRow)),
    part("What it exposes", ...boxes(finding.exposes)),
    part("Ways out", el("ul", ...finding.ways.map((way) => el("li", ...phraseParts(sentences[way]))))),
  ];
}
