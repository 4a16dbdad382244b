// @ts-check

/**
 * A blank cell: what readers know of it, that as a bar around the truth, and the truth.
 * @param {Cell} cell
 */
function cellRow({ row, column, known, exact, truths, bar }) {
  return el(
    exact ? "div.cell.exact" : "div.cell",
    el("code", row),
    el("span.known", `${column} ${known}`, exact && " ", exact && el("span.tag", "exact")),
    bar ? rangeBar(bar) : el("span"),
    el("span.truth", truths && el("span.quiet", "truth "), truths && el("code", truths.join(", "))),
  );
}

/** @param {Bar} bar */
function rangeBar({ from, to, noMinimum, noMaximum }) {
  const range = el("span");
  range.classList.toggle("no-minimum", Boolean(noMinimum));
  range.classList.toggle("no-maximum", Boolean(noMaximum));
  Object.assign(range.style, { left: `${from}%`, width: `${to - from}%` });
  return Object.assign(el("span.range", range), { ariaHidden: "true", title: "The bar is what readers cannot rule out. The line is the truth." });
}

/** @param {Cell[]} cells */
function cellsSummary(cells) {
  return `Sees ${counted(cells.length, "blank cell")}, and can work out ${cells.filter(({ exact }) => exact).length.toLocaleString("en")} exactly.`;
}

/**
 * The cells that hold the words of a search, and those of some blanks.
 * @param {Cell[]} cells
 * @param {Search} search
 * @param {Set<string>} blanks
 */
function cellsFound(cells, search, blanks) {
  return [...cells.keys()].filter((i) => {
    const { row, column, exact, truths } = cells[i];
    return blanks.has(row) || search.finds(() => [row, column, exact ? "exact" : "", ...(truths ?? [])].join("\n"));
  });
}
