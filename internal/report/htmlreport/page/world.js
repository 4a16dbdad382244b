// @ts-check

/**
 * How a fact stands at a clearance, beside the truth. A lie is believed there and false at the
 * top; an unseen fact is the other way round; a covered one is known there to be a lie.
 * @typedef {"shared" | "lie" | "unseen" | "covered" | "absent"} Standing
 */

/**
 * @param {Labelling} labelling
 * @param {number} clearance
 * @returns {Standing}
 */
function standing({ states }, clearance) {
  const truth = states.at(-1) === "t";
  if (states[clearance] === "t") return truth ? "shared" : "lie";
  if (truth) return "unseen";
  return states[clearance] === "c" ? "covered" : "absent";
}

/**
 * @param {World} world
 * @param {number} fact
 * @param {number} clearance
 */
function factRow(world, fact, clearance) {
  const labelling = world.labellings[world.labellingOf[fact]];
  const text = () => clipped("code", world.facts[fact]);
  /** @param {string} word */
  const tag = (word) => el("span.tag.end", word);
  const stored = clipped("span.level.end", labelling.stored);
  const covered = () => el("div.line.covered", text(), tag("known lie"));
  const refuted = () => el("div.line.covered", text(), stored);
  switch (standing(labelling, clearance)) {
    case "lie":
      return el("div.pair", el("div.line.lie", text(), tag("lie")), refuted());
    case "unseen":
      return el("div.pair", labelling.states[clearance] === "c" ? covered() : el("div.line.unseen", tag("hidden")), el("div.line.unseen", text(), stored));
    case "covered":
      return el("div.pair", covered(), refuted());
    default:
      return el("div.pair", el("div.line", text()), el("div.line", text(), stored));
  }
}

/**
 * @param {World} world
 * @param {number} clearance
 */
function worldSummary({ labellings }, clearance) {
  /** @param {Standing} wanted */
  const total = (wanted) => labellings.reduce((sum, labelling) => sum + (standing(labelling, clearance) === wanted ? labelling.count : 0), 0);
  const lies = total("lie");
  return `Believes ${counted(total("shared") + lies, "fact")}, with ${counted(lies, "lie")} among them, and misses ${counted(total("unseen"), "true fact")}.`;
}

/**
 * The facts to list at a clearance.
 * @param {World} world
 * @param {number} clearance
 * @param {boolean} differences
 * @param {Search} search
 */
function factsAt(world, clearance, differences, search) {
  /** @type {Standing[]} */
  const wanted = differences ? ["lie", "unseen"] : ["lie", "unseen", "shared", "covered"];
  const listed = world.labellings.map((labelling) => wanted.includes(standing(labelling, clearance)));
  return [...world.facts.keys()].filter((i) => listed[world.labellingOf[i]] && search.finds(() => world.facts[i]));
}
