// @ts-check

// All text reaches the page as text nodes, by way of el. Nothing is ever parsed as HTML.

/** @typedef {Node | string | false | undefined} Child */

const rightToLeft = /([\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]+(?: +[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]+)*)/;

/**
 * Sets each run of right-to-left letters apart, so that it cannot swap the values around it.
 * @param {string} text
 * @returns {(Node | string)[]}
 */
function isolate(text) {
  return text.split(rightToLeft).map((run, i) => (i % 2 ? Object.assign(document.createElement("bdi"), { textContent: run }) : run));
}

/**
 * @param {HTMLElement} parent
 * @param {...Child} children
 */
function fill(parent, ...children) {
  parent.replaceChildren();
  for (const child of children) {
    if (child) parent.append(...(typeof child === "string" ? isolate(child) : [child]));
  }
  return parent;
}

/**
 * @param {string} shape a tag and its classes, as in "span.tag.leak"
 * @param {...Child} children
 */
function el(shape, ...children) {
  const [tag, ...classes] = shape.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  return fill(element, ...children);
}

/**
 * An element on one line, whose whole text shows when it is pointed at.
 * @param {string} shape
 * @param {string} text
 */
function clipped(shape, text) {
  return Object.assign(el(`${shape}.clip`, text), { title: text });
}

/** @param {string} id */
function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {string} id */
function field(id) {
  return /** @type {HTMLInputElement} */ (byId(id));
}

/**
 * @param {number} n
 * @param {string} noun
 */
function counted(n, noun) {
  return `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;
}

/** A list that holds elements only for the rows in sight. */
class VirtualList {
  /**
   * @param {HTMLElement} frame
   * @param {number} height of a row, in pixels
   * @param {(entry: number) => HTMLElement} draw
   * @param {(entry: number | undefined) => void} [picked]
   */
  constructor(frame, height, draw, picked) {
    this.frame = frame;
    this.height = height;
    this.draw = draw;
    this.picked = picked;
    /** @type {number[]} */
    this.entries = [];
    this.current = 0;
    this.empty = "";
    this.content = frame.appendChild(el("div"));
    frame.addEventListener("scroll", () => this.paint());
    frame.addEventListener("keydown", (event) => this.key(event));
    new ResizeObserver(() => this.paint()).observe(frame);
  }

  /**
   * Replaces the rows, and stays on the current one if it is among them.
   * @param {number[]} entries
   * @param {string} empty what to say when there is none
   */
  show(entries, empty) {
    this.current = Math.max(0, entries.indexOf(this.entries[this.current]));
    this.entries = entries;
    this.empty = empty;
    this.content.style.height = entries.length ? `${entries.length * this.height}px` : "";
    this.reveal();
  }

  get entry() {
    return this.entries.at(this.current);
  }

  /** @param {number} place */
  pick(place) {
    this.current = Math.max(0, Math.min(place, this.entries.length - 1));
    this.reveal();
    this.picked?.(this.entry);
  }

  reveal() {
    const top = this.current * this.height;
    this.frame.scrollTop = Math.min(top, Math.max(this.frame.scrollTop, top + this.height - this.frame.clientHeight));
    this.paint();
  }

  /** @param {KeyboardEvent} event */
  key(event) {
    const page = Math.max(1, Math.floor(this.frame.clientHeight / this.height));
    /** @type {Record<string, number | undefined>} */
    const steps = { ArrowDown: 1, ArrowUp: -1, j: 1, k: -1, PageDown: page, PageUp: -page, Home: -Infinity, End: Infinity };
    const step = steps[event.key];
    if (step === undefined || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    this.pick(this.current + step);
  }

  paint() {
    const spare = 4;
    const first = Math.max(0, Math.floor(this.frame.scrollTop / this.height) - spare);
    const last = first + Math.ceil(this.frame.clientHeight / this.height) + 2 * spare;
    const rows = this.entries.slice(first, last).map((entry, i) => this.row(entry, first + i));
    fill(this.content, ...rows, !this.entries.length && el("p.empty", this.empty));
    this.frame.setAttribute("aria-activedescendant", rows[this.current - first]?.id ?? "");
  }

  /**
   * @param {number} entry
   * @param {number} place
   */
  row(entry, place) {
    const row = this.draw(entry);
    row.classList.add("row");
    Object.assign(row.style, { top: `${place * this.height}px`, height: `${this.height}px` });
    return Object.assign(row, {
      id: `${this.frame.id}-${place}`,
      role: "option",
      ariaSelected: String(place === this.current),
      ariaPosInSet: String(place + 1),
      ariaSetSize: String(this.entries.length),
      onclick: () => this.pick(place),
    });
  }
}
