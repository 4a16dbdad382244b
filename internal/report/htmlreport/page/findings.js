// @ts-check

/** @param {Finding} finding */
function kindTag({ kind, accepted }) {
  return accepted ? el("span.tag.accepted", `accepted ${kind}`) : el(`span.tag.${kind}`, kind);
}

/** @param {Item} item */
function placeOf({ file, line }) {
  return (file ?? "") + (line ? `:${line}` : "");
}

/**
 * @param {Section} section
 * @param {Finding} finding
 */
function findingRow({ headings, items }, finding) {
  const { name, level } = headings[finding.heading];
  const facts = finding.facts.slice(0, 3).map((i) => (finding.id ? items[i].text : placeOf(items[i])));
  return el(
    "div",
    el("div.line", kindTag(finding), clipped("b", name), clipped("span.level.end", level)),
    clipped("code.quiet", facts.join(", ") || (finding.binding ?? "")),
  );
}

/**
 * All the words by which a finding can be searched for.
 * @param {Section} section
 * @param {Finding} finding
 */
function findingWords({ headings, items }, finding) {
  const { name, level } = headings[finding.heading];
  const facts = [...finding.facts, ...finding.exposes].map((i) => `${items[i].text}\n${placeOf(items[i])}`);
  return [name, level, finding.kind, finding.id, finding.binding, finding.accepted ? "accepted" : "", ...facts].join("\n");
}

/** @param {Item} item */
function itemBox(item) {
  return el(
    "div.item",
    el("div.line", item.cover && el("span.tag.covered", "cover on"), el("pre", item.text), item.level && clipped("span.level", item.level), el("span.quiet.end", placeOf(item))),
    item.source && el("pre.source", `${item.line} │ ${item.source}`),
  );
}

/**
 * @param {Section} section
 * @param {Finding} finding
 * @returns {Child[]}
 */
function findingDetail({ headings, items, sentences }, finding) {
  const most = 200;
  const { name, rule } = headings[finding.heading];
  /** @type {(title: string, children: HTMLElement[]) => Child} */
  const part = (title, children) => children.length > 0 && el("div", el("h3", title), ...children);
  /** @param {number[]} list */
  const boxes = (list) => [
    ...list.slice(0, most).map((i) => itemBox(items[i])),
    ...(list.length > most ? [el("p.quiet", `… and ${counted(list.length - most, "more item")}, which --format json lists.`)] : []),
  ];
  return [
    el("div.line", kindTag(finding), clipped("b", name), finding.binding && clipped("code.quiet", finding.binding), finding.id && el("code.quiet.end", finding.id)),
    el("h2", sentences[finding.headline]),
    finding.reason && el("p.quiet", `Accepted: ${finding.reason}`),
    part("The rule", rule === undefined ? [] : [itemBox({ ...items[rule], source: "" }), ...(finding.totals ?? []).map((total) => el("pre.total", total))]),
    part("What shows it", boxes(finding.facts)),
    part("What it exposes", boxes(finding.exposes)),
    part("Ways out", [el("ul", ...finding.ways.map((way) => el("li", sentences[way])))]),
  ];
}
