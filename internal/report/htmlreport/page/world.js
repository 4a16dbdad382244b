// @ts-check

/**
 * How a statement stands at a clearance, beside the truth. A lie is believed there and false at the
 * top. An unseen statement is true, and so is a denied one, though the clearance sees a cover on it.
 * A covered one is known there to be a lie.
 * @typedef {"shared" | "lie" | "unseen" | "denied" | "covered" | "absent"} Standing
 */

/** What one clearance believes, beside the truth. */
class Comparison {
  /**
   * @param {Section} section
   * @param {number} clearance
   */
  constructor({ world, labels, clearances }, clearance) {
    this.world = world;
    this.labels = labels;
    /** @type {Map<string, string>} the blank that stands for each of some hidden facts */
    this.blanks = new Map((clearances[clearance].cells ?? []).flatMap(({ row, facts }) => (facts ?? []).map((fact) => [fact, row])));
    const seen = labels.map((label) => atOrBelow(label, labels[clearance]));
    const seenAtTop = labels.map((label) => atOrBelow(label, labels[clearances.length - 1]));
    /** @type {Standing[]} by labelling */
    this.standings = world.labellings.map((labelling) => {
      const isTrue = this.believed(labelling, seenAtTop);
      if (this.believed(labelling, seen)) return isTrue ? "shared" : "lie";
      if (labelling.copies.some((copy) => seen[copy])) return isTrue ? "denied" : "covered";
      return isTrue ? "unseen" : "absent";
    });
  }

  /**
   * A statement is believed where some copy is seen, and no cover above that copy is.
   * @param {Labelling} labelling
   * @param {boolean[]} seen by label
   */
  believed({ copies, covers }, seen) {
    return copies.some((copy) => seen[copy] && !covers.some((cover) => seen[cover] && cover !== copy && atOrBelow(this.labels[copy], this.labels[cover])));
  }

  /**
   * As in "U · covered at S".
   * @param {Labelling} labelling
   */
  stored({ copies, covers }) {
    /** @param {number[]} list */
    const names = (list) => list.map((i) => this.labels[i].text).join(", ");
    return names(copies) + (covers.length ? ` · covered at ${names(covers)}` : "");
  }

  /**
   * A row of two cells. On a narrow screen they merge, and what has the class "again" is left out.
   * @param {number} statement
   */
  row(statement) {
    const { statements, labellingOf, labellings } = this.world;
    const text = () => el("code.grow", statements[statement]);
    const again = () => el("code.grow.again", statements[statement]);
    /** @param {string} word */
    const tag = (word) => el("span.tag", word);
    const stored = el("span.level", this.stored(labellings[labellingOf[statement]]));
    const blank = this.blanks.get(statements[statement]);
    switch (this.standings[labellingOf[statement]]) {
      case "lie":
        return el("div.pair", el("div.lie", text(), tag("lie")), el("div.covered", again(), stored));
      case "unseen":
        return el("div.pair", el("div.unseen", blank && el("code.grow.again", blank), tag(blank ? "blank" : "hidden")), el("div.unseen", text(), stored));
      case "denied":
        return el("div.pair", el("div.covered", again(), tag("known lie")), el("div.unseen", text(), stored));
      case "covered":
        return el("div.pair", el("div.covered", text(), tag("known lie")), el("div.covered", again(), stored));
      default:
        return el("div.pair", el("div", text()), el("div", again(), stored));
    }
  }

  summary() {
    /** @type {(constraints: boolean, ...wanted: Standing[]) => number} */
    const total = (constraints, ...wanted) =>
      this.world.labellings.reduce((sum, l, i) => sum + (Boolean(l.constraint) === constraints && wanted.includes(this.standings[i]) ? l.count : 0), 0);
    const believed = `${counted(total(false, "shared", "lie"), "fact")} and ${counted(total(true, "shared", "lie"), "constraint")}`;
    const lies = counted(total(false, "lie") + total(true, "lie"), "lie");
    const known = total(false, "covered", "denied") + total(true, "covered", "denied");
    const covers = known ? ` Knows of ${known.toLocaleString("en")} cover ${known === 1 ? "story" : "stories"}.` : "";
    return `Believes ${believed}, with ${lies} among them, and misses ${counted(total(false, "unseen", "denied"), "true fact")}.${covers}`;
  }

  /**
   * The statements to list: those whose text or labels hold the words of a search, and some others.
   * @param {boolean} differences
   * @param {Search} search
   * @param {Set<string>} others the names of those that the findings of the search speak of
   */
  listed(differences, search, others) {
    const { statements, labellingOf, labellings } = this.world;
    /** @type {Standing[]} */
    const wanted = differences ? ["lie", "unseen", "denied"] : ["lie", "unseen", "denied", "shared", "covered"];
    const shown = this.standings.map((standing) => wanted.includes(standing));
    const stored = labellings.map((labelling) => this.stored(labelling));
    return [...statements.keys()].filter((i) => shown[labellingOf[i]] && (others.has(statements[i]) || search.finds(() => `${statements[i]}\n${stored[labellingOf[i]]}`)));
  }
}
