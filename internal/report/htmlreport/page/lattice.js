// @ts-check

/** @type {Record<Mark, {word: string, meaning: string}>} */
const marks = {
  secure: { word: "✓ secure", meaning: "Every rule holds in this clearance's world." },
  leaking: { word: "✕ leaking", meaning: "A rule fails here that hidden items explain." },
  inconsistent: { word: "! inconsistent", meaning: "A rule fails here that no hidden item explains." },
  accepted: { word: "~ accepted", meaning: "All that shows here is accepted in the spec." },
  unjudged: { word: "? not judged", meaning: "It lies above a finding. Run check --as with this clearance to learn whether that still shows." },
};

/** A Hasse diagram, in which one clearance is chosen. */
class Lattice {
  /** @param {(clearance: number) => void} picked */
  constructor(picked) {
    this.picked = picked;
    this.root = byId("lattice");
    this.edges = document.createElementNS("http://www.w3.org/2000/svg", "svg");
    /** @type {Clearance[]} */
    this.clearances = [];
    /** @type {HTMLElement[]} */
    this.nodes = [];
    /** @type {number[][]} the clearances of each rank, from the left */
    this.ranks = [];
    this.current = 0;
    this.root.addEventListener("keydown", (event) => this.key(event));
    new ResizeObserver(() => this.connect()).observe(this.root);
  }

  /** @param {Clearance[]} clearances */
  show(clearances) {
    this.clearances = clearances;
    this.nodes = clearances.map((clearance, i) => this.node(clearance, i));
    this.ranks = [];
    clearances.forEach((clearance, i) => (this.ranks[clearance.rank] ??= []).push(i));
    // Each clearance goes above the middle of those below it, which spares most crossings.
    /** @param {number} i */
    const barycentre = (i) => clearances[i].below.reduce((sum, lower) => sum + this.across(lower), 0) / clearances[i].below.length;
    for (const rank of this.ranks) rank.sort((a, b) => barycentre(a) - barycentre(b));
    fill(this.root, this.edges, ...this.ranks.map((rank) => el("div.rank", ...rank.map((i) => this.nodes[i]))));
    this.root.classList.toggle("crowded", this.ranks.some((rank) => rank.length > 4));
    const used = Object.entries(marks).filter(([mark]) => clearances.some((clearance) => clearance.mark === mark));
    fill(byId("legend"), ...used.map(([mark, { word, meaning }]) => Object.assign(el(`span.tag.${mark}`, word), { title: meaning })));
  }

  /**
   * How far to the right a clearance stands, from 0 to 1.
   * @param {number} i
   */
  across(i) {
    const rank = this.ranks[this.clearances[i].rank];
    return (rank.indexOf(i) + 0.5) / rank.length;
  }

  /**
   * @param {Clearance} clearance
   * @param {number} i
   */
  node({ label, mark, count }, i) {
    const state = marks[mark].word + (count ? ` · ${count.toLocaleString("en")}` : "");
    return Object.assign(el(`button.node.${mark}`, el("b.clip", label), el("small", state)), {
      role: "radio",
      title: `${label}\n${marks[mark].meaning}`,
      onclick: () => this.picked(i),
    });
  }

  /** @param {number} chosen */
  choose(chosen) {
    this.current = chosen;
    this.nodes.forEach((node, i) => Object.assign(node, { ariaChecked: String(i === chosen), tabIndex: i === chosen ? 0 : -1 }));
    this.connect();
    const frame = byId("lattice-frame");
    const node = this.nodes[chosen];
    frame.scrollTo(node.offsetLeft + (node.offsetWidth - frame.clientWidth) / 2, node.offsetTop + (node.offsetHeight - frame.clientHeight) / 2);
  }

  connect() {
    this.edges.replaceChildren(...this.clearances.flatMap(({ below }, upper) => below.map((lower) => this.edge(lower, upper))));
  }

  /**
   * @param {number} lower
   * @param {number} upper
   */
  edge(lower, upper) {
    const from = this.nodes[lower];
    const to = this.nodes[upper];
    const line = document.createElementNS("http://www.w3.org/2000/svg", "line");
    line.x1.baseVal.value = from.offsetLeft + from.offsetWidth / 2;
    line.y1.baseVal.value = from.offsetTop;
    line.x2.baseVal.value = to.offsetLeft + to.offsetWidth / 2;
    line.y2.baseVal.value = to.offsetTop + to.offsetHeight;
    line.classList.toggle("near", lower === this.current || upper === this.current);
    return line;
  }

  /** @param {KeyboardEvent} event */
  key(event) {
    const { rank } = this.clearances[this.current];
    const beside = this.ranks[rank].indexOf(this.current);
    /** @param {number[] | undefined} other */
    const facing = (other) => other?.[Math.floor(this.across(this.current) * other.length)];
    /** @type {Record<string, number | undefined>} */
    const targets = {
      ArrowLeft: this.ranks[rank][beside - 1],
      ArrowRight: this.ranks[rank][beside + 1],
      ArrowUp: facing(this.ranks[rank + 1]),
      ArrowDown: facing(this.ranks[rank - 1]),
    };
    if (!(event.key in targets) || event.altKey) return;
    event.preventDefault();
    const target = targets[event.key] ?? this.current;
    this.picked(target);
    this.nodes[target].focus();
  }
}
