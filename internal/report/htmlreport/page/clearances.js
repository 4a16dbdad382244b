// @ts-check

/** @type {Record<Mark, {word: string, meaning: string}>} */
const marks = {
  secure: { word: "✓ secure", meaning: "No finding shows at this clearance." },
  leaking: { word: "✕ leaking", meaning: "A leak, a disclosure or a probe shows here." },
  inconsistent: { word: "! inconsistent", meaning: "A rule fails here that no hidden item explains." },
  accepted: { word: "~ accepted", meaning: "All that shows here is accepted in the spec." },
  unjudged: { word: "? not judged", meaning: "The findings of lower levels were not tested here. Run check --as with this clearance." },
};

/**
 * As in "✕ leaking · 3".
 * @param {Clearance} clearance
 */
function markText({ mark, count, partial }) {
  return marks[mark].word + (count ? ` · ${partial ? "at least " : ""}${count.toLocaleString("en")}` : "");
}

/**
 * @param {Mark} mark
 * @param {string} text
 */
function markTag(mark, text) {
  return Object.assign(el(`span.tag.${mark}`, text), { title: marks[mark].meaning });
}

/** @param {Clearance[]} clearances */
function legend(clearances) {
  const used = /** @type {Mark[]} */ (Object.keys(marks)).filter((mark) => clearances.some((clearance) => clearance.mark === mark));
  return used.map((mark) => markTag(mark, marks[mark].word));
}

/**
 * @param {Section} section
 * @param {number} i
 */
function clearanceRow({ clearances, labels }, i) {
  return el("div.line", el("b.grow", ...breakable(labels[i].text)), markTag(clearances[i].mark, markText(clearances[i])));
}

/**
 * The clearances whose label or mark holds the words of a search.
 * @param {Section} section
 * @param {Search} search
 */
function clearancesFound({ clearances, labels }, search) {
  return [...clearances.keys()].filter((i) => search.finds(() => `${labels[i].text}\n${marks[clearances[i].mark].word}`));
}

/**
 * A label that breaks, if it must, after its level or a compartment.
 * @param {string} label
 */
function breakable(label) {
  return label.split(/(?<=[:+])/).flatMap((piece) => [piece, el("wbr")]);
}

/**
 * A label that fits in a heading. One with many compartments names the first and counts the rest.
 * @param {string} label
 */
function shortLabel(label) {
  const compartments = label.split("+");
  return compartments.length > 4 ? `${compartments.slice(0, 2).join("+")} and ${compartments.length - 2} more` : label;
}

/**
 * @param {Label} lower
 * @param {Label} upper
 */
function atOrBelow(lower, upper) {
  return lower.parts.every((part) => upper.parts.includes(part));
}
