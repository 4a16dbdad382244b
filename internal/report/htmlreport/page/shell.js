// @ts-check

// What the pages of check and of audit share: the address, the header and the verdict.

/** Words that must all occur, in any letter case. */
class Search {
  /** @param {string} typed */
  constructor(typed) {
    this.words = typed.normalize().toLowerCase().split(/\s+/).filter(Boolean);
  }

  /** @param {() => string} text asked for only when there is something to look for */
  finds(text) {
    if (!this.words.length) return true;
    const folded = text().normalize().toLowerCase();
    return this.words.every((word) => folded.includes(word));
  }
}

/**
 * The reader's choices, kept after the # of the address. A page is drawn from these alone, so a
 * reload, a shared address and Back all lead to the same place.
 * @template {string} Key
 */
class Address {
  /** @param {() => void} changed */
  constructor(changed) {
    this.changed = changed;
    this.params = new URLSearchParams(location.hash.slice(1));
    /** @type {Key | undefined} what was typed into at the last step */
    this.typing = undefined;
    addEventListener("popstate", () => {
      this.params = new URLSearchParams(location.hash.slice(1));
      this.typing = undefined;
      changed();
    });
  }

  /** @param {Key} key */
  get(key) {
    return this.params.get(key) ?? "";
  }

  /**
   * Takes one step. A key that is held down stays within its first step.
   * @param {Partial<Record<Key, string>>} changes
   * @param {Event} [cause]
   */
  go(changes, cause) {
    this.typing = undefined;
    this.change(changes, cause instanceof KeyboardEvent && cause.repeat);
  }

  /**
   * Follows a search box. All that is typed without another step between is one step.
   * @param {HTMLInputElement} box
   * @param {Key} key
   * @param {() => void} entered called for the Enter key
   */
  follow(box, key, entered) {
    let timer = 0;
    const apply = () => {
      clearTimeout(timer);
      if (box.value === this.get(key)) return;
      this.change(/** @type {Partial<Record<Key, string>>} */ ({ [key]: box.value }), this.typing === key);
      this.typing = key;
    };
    box.oninput = () => {
      clearTimeout(timer);
      timer = setTimeout(apply, 80);
    };
    box.onblur = apply;
    box.onkeydown = (event) => {
      if (event.key !== "Enter") return;
      apply();
      entered();
    };
  }

  /**
   * @param {Partial<Record<Key, string>>} changes
   * @param {boolean} sameStep
   */
  change(changes, sameStep) {
    const before = this.params.toString();
    for (const [key, value] of Object.entries(changes)) {
      if (value) this.params.set(key, String(value));
      else this.params.delete(key);
    }
    if (this.params.toString() === before) return;
    this.changed();
    history[sameStep ? "replaceState" : "pushState"](null, "", `#${this.params}`);
  }
}

/** Redraws each part of a page only when what it depends on has changed. */
class Parts {
  constructor() {
    /** @type {Map<string, string>} */
    this.drawnFrom = new Map();
  }

  /**
   * @param {string} name
   * @param {(string | number | boolean | undefined)[]} inputs
   * @param {() => void} draw
   */
  update(name, inputs, draw) {
    const key = JSON.stringify(inputs);
    if (this.drawnFrom.get(name) === key) return;
    this.drawnFrom.set(name, key);
    draw();
  }
}

/**
 * Wires the search box, its keys and the theme button.
 * @template {string} Key
 * @param {Address<Key | "q">} address
 * @param {() => HTMLElement} results where Enter leads
 */
function startHeader(address, results) {
  const search = field("search");
  address.follow(search, "q", () => results().focus());
  document.addEventListener("keydown", (event) => {
    const typing = event.target instanceof HTMLInputElement && event.target.type === "search";
    if (event.key === "/" && !typing) {
      event.preventDefault();
      search.select();
    } else if (event.key === "Escape" && (!typing || event.target === search)) {
      search.value = "";
      address.go(/** @type {Partial<Record<Key | "q", string>>} */ ({ q: "" }));
    }
  });
  byId("theme").onclick = () => {
    const { dataset } = document.documentElement;
    const dark = dataset.theme ? dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
    dataset.theme = dark ? "light" : "dark";
  };
}

/**
 * Gives a search box a value. An equal value is not set again, since that would move the caret.
 * @param {string} id
 * @param {string} value
 */
function showTyped(id, value) {
  if (field(id).value !== value) field(id).value = value;
}

/** @param {Summary} summary */
function showSummary({ name, status, verdict, scope, problems }) {
  document.title = `${name} · ${status} · coverstory`;
  const list = el("ul");
  for (const { kind, place, text } of problems) list.append(el("li", el(`span.tag.${kind}`, kind), " ", place && el("code.quiet", place), " ", text));
  fill(byId("verdict"), el("h1", verdict), el("p.quiet", scope), list).className = `card ${status}`;
}

/**
 * "3 of 40", or "40" if that is all.
 * @param {number} some
 * @param {number} all
 */
function someOf(some, all) {
  return (some === all ? "" : `${some.toLocaleString("en")} of `) + all.toLocaleString("en");
}

/**
 * The name of a finding in an address: its id, or its number if the id is missing or an earlier finding's.
 * @param {{id?: string}[]} findings
 * @param {number} i
 */
function findingKey(findings, i) {
  const { id } = findings[i];
  return id && findings.findIndex((other) => other.id === id) === i ? id : `no.${i + 1}`;
}

/**
 * The finding that an address names if it is listed, or else the first that is.
 * @param {{id?: string}[]} findings
 * @param {number[]} listed
 * @param {string} key
 * @returns {number | undefined}
 */
function chosenFinding(findings, listed, key) {
  const named = key.startsWith("no.") ? Number(key.slice(3)) - 1 : findings.findIndex(({ id }) => id === key);
  return listed.includes(named) ? named : listed[0];
}

/** @param {Child[] | undefined} parts */
function showDetail(parts) {
  fill(byId("detail"), ...(parts ?? [el("p.quiet", "No finding is chosen.")])).scrollTop = 0;
}
