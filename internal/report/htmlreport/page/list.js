// @ts-check

const rowsPerBlock = 50;

/**
 * A list of rows of any height. It is divided into blocks, and only the blocks near the part in
 * sight hold elements. Choosing a row draws nothing anew, so selected text stays selected.
 */
class VirtualList {
  /**
   * @param {HTMLElement} frame
   * @param {number} height of a usual row, in pixels, for the blocks that were never drawn
   * @param {(entry: number) => HTMLElement} draw
   * @param {(entry: number, event: Event) => void} [picked] told when the user chooses a row
   */
  constructor(frame, height, draw, picked) {
    this.frame = frame;
    this.height = height;
    this.draw = draw;
    this.picked = picked;
    /** @type {number[]} */
    this.entries = [];
    /** @type {HTMLElement[]} */
    this.blocks = [];
    /** The index in entries of the chosen row, or -1. */
    this.current = -1;
    this.observer = new IntersectionObserver((changes) => this.update(changes), { root: frame, rootMargin: "600px 0px" });
    frame.addEventListener("keydown", (event) => this.key(event));
  }

  /**
   * Replaces the rows. None is chosen afterwards.
   * @param {number[]} entries
   * @param {string} empty what to say when there is none
   */
  show(entries, empty) {
    this.entries = entries;
    this.current = -1;
    this.observer.disconnect();
    this.blocks = Array.from({ length: Math.ceil(entries.length / rowsPerBlock) }, (_, i) => {
      const block = el("div");
      block.style.height = `${Math.min(rowsPerBlock, entries.length - i * rowsPerBlock) * this.height}px`;
      this.observer.observe(block);
      return block;
    });
    fill(this.frame, ...this.blocks, !entries.length && empty && el("p.empty", empty)).scrollTop = 0;
    this.frame.removeAttribute("aria-activedescendant");
    this.drawBlock(0);
  }

  /**
   * Chooses the row of an entry, or none if it has no row.
   * @param {number | undefined} entry
   */
  choose(entry) {
    const index = entry === undefined ? -1 : this.entries.indexOf(entry);
    if (index === this.current) return;
    this.rowAt(this.current)?.setAttribute("aria-selected", "false");
    this.current = index;
    // The neighbours are drawn too, so that the row does not move when they come into sight.
    const block = Math.floor(index / rowsPerBlock);
    for (const near of [block - 1, block, block + 1]) this.drawBlock(near);
    const row = this.rowAt(index);
    this.frame.setAttribute("aria-activedescendant", row?.id ?? "");
    row?.setAttribute("aria-selected", "true");
    if (row) scrollWithin(row, this.frame);
  }

  /**
   * @param {number} index
   * @param {Event} event
   */
  pick(index, event) {
    const entry = this.entries[Math.max(0, Math.min(index, this.entries.length - 1))];
    if (entry === undefined) return;
    this.choose(entry);
    this.picked?.(entry, event);
  }

  /** @param {KeyboardEvent} event */
  key(event) {
    const page = Math.max(1, Math.floor(this.frame.clientHeight / this.height));
    /** @type {Record<string, number | undefined>} */
    const steps = { ArrowDown: 1, ArrowUp: -1, j: 1, k: -1, PageDown: page, PageUp: -page, Home: -Infinity, End: Infinity };
    const step = steps[event.key];
    if (step === undefined || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    this.pick(this.current + step, event);
  }

  /** @param {number} index */
  rowAt(index) {
    return document.getElementById(`${this.frame.id}-${index}`);
  }

  /**
   * Draws the blocks that have come near, and empties those that have left, unless text in them is selected.
   * @param {IntersectionObserverEntry[]} changes
   */
  update(changes) {
    for (const { target, isIntersecting, boundingClientRect } of changes) {
      const block = /** @type {HTMLElement} */ (target);
      if (isIntersecting) {
        this.drawBlock(this.blocks.indexOf(block));
      } else if (block.firstChild && boundingClientRect.height > 0 && !getSelection()?.containsNode(block, true)) {
        fill(block).style.height = `${boundingClientRect.height}px`;
      }
    }
  }

  /** @param {number} i */
  drawBlock(i) {
    const block = this.blocks[i];
    if (!block || block.firstChild) return;
    const first = i * rowsPerBlock;
    fill(block, ...this.entries.slice(first, first + rowsPerBlock).map((entry, j) => this.row(entry, first + j))).style.height = "";
    // A block that is drawn out of sight causes no change, so the observer is asked afresh.
    this.observer.unobserve(block);
    this.observer.observe(block);
  }

  /**
   * @param {number} entry
   * @param {number} index
   */
  row(entry, index) {
    const row = this.draw(entry);
    row.classList.add("row");
    return Object.assign(row, {
      id: `${this.frame.id}-${index}`,
      role: "option",
      ariaSelected: String(index === this.current),
      ariaPosInSet: String(index + 1),
      ariaSetSize: String(this.entries.length),
      /** @param {MouseEvent} event */
      onclick: (event) => this.pick(index, event),
    });
  }
}
