// @ts-check

/** A Hasse diagram, in which one clearance is chosen. */
class Diagram {
  /** @param {(clearance: number, event: Event) => void} picked */
  constructor(picked) {
    this.picked = picked;
    this.root = byId("diagram");
    this.edges = document.createElementNS("http://www.w3.org/2000/svg", "svg");
    /** @type {DiagramNode[]} the clearances, and after them the points that long edges pass */
    this.nodes = [];
    this.clearanceCount = 0;
    /** @type {HTMLElement[]} */
    this.boxes = [];
    /** @type {number[][]} the nodes of each rank, from the left */
    this.ranks = [];
    this.current = 0;
    this.root.addEventListener("keydown", (event) => this.key(event));
    new ResizeObserver(() => this.connect()).observe(this.root);
  }

  /** @param {Section} section */
  show(section) {
    const nodes = (this.nodes = section.diagram);
    this.clearanceCount = section.clearances.length;
    this.boxes = nodes.map((_, i) => (i < this.clearanceCount ? this.box(section, i) : el("span.waypoint")));
    this.ranks = [];
    nodes.forEach(({ rank }, i) => (this.ranks[rank] ??= []).push(i));
    // Each node goes above the middle of those below it, which avoids most crossings.
    /** @param {number} i */
    const barycentre = (i) => nodes[i].below.reduce((sum, lower) => sum + this.across(lower), 0) / nodes[i].below.length;
    for (const rank of this.ranks) rank.sort((a, b) => barycentre(a) - barycentre(b));
    fill(this.root, this.edges, ...this.ranks.map((rank) => el("div.rank", ...rank.map((i) => this.boxes[i]))));
  }

  /**
   * How far to the right a node stands, from 0 to 1.
   * @param {number} i
   */
  across(i) {
    const rank = this.ranks[this.nodes[i].rank];
    return (rank.indexOf(i) + 0.5) / rank.length;
  }

  /**
   * @param {Section} section
   * @param {number} i
   */
  box({ clearances, labels }, i) {
    const clearance = clearances[i];
    return Object.assign(el(`button.node.${clearance.mark}`, el("b", ...breakable(labels[i].text)), el("small", markText(clearance))), {
      role: "radio",
      title: marks[clearance.mark].meaning,
      /** @param {MouseEvent} event */
      onclick: (event) => this.picked(i, event),
    });
  }

  /** @param {number} chosen */
  choose(chosen) {
    this.current = chosen;
    this.boxes.slice(0, this.clearanceCount).forEach((box, i) => Object.assign(box, { ariaChecked: String(i === chosen), tabIndex: i === chosen ? 0 : -1 }));
    this.connect();
    scrollWithin(this.boxes[chosen], byId("diagram-frame"));
  }

  connect() {
    this.edges.replaceChildren(...this.nodes.flatMap(({ below }, upper) => below.map((lower) => this.edge(lower, upper))));
  }

  /**
   * @param {number} lower
   * @param {number} upper
   */
  edge(lower, upper) {
    const from = this.boxes[lower];
    const to = this.boxes[upper];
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
    const ranks = this.ranks.map((rank) => rank.filter((i) => i < this.clearanceCount));
    const { rank } = this.nodes[this.current];
    const beside = ranks[rank].indexOf(this.current);
    /** @param {number[] | undefined} other */
    const facing = (other) => other?.[Math.floor(this.across(this.current) * other.length)];
    /** @type {Record<string, number | undefined>} */
    const targets = {
      ArrowLeft: ranks[rank][beside - 1],
      ArrowRight: ranks[rank][beside + 1],
      ArrowUp: facing(ranks[rank + 1]),
      ArrowDown: facing(ranks[rank - 1]),
    };
    if (!(event.key in targets) || event.altKey) return;
    event.preventDefault();
    const target = targets[event.key] ?? this.current;
    this.picked(target, event);
    this.boxes[target].focus();
  }
}
