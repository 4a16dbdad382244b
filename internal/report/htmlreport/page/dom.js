// @ts-check
"use strict";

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

/**
 * Scrolls an element into sight, and leaves the rest of the page where it is.
 * @param {HTMLElement} element
 * @param {HTMLElement} frame the scrolling element that holds it
 */
function scrollWithin(element, frame) {
  const inner = element.getBoundingClientRect();
  const outer = frame.getBoundingClientRect();
  frame.scrollTop += Math.min(inner.top - outer.top, Math.max(0, inner.bottom - outer.bottom));
}

/**
 * A part of a finding's detail, or nothing if it would be empty.
 * @param {string} title
 * @param {...Child} children
 * @returns {Child}
 */
function part(title, ...children) {
  return children.some(Boolean) && el("div.part", el("h3", title), ...children);
}

/**
 * Labelled lines, as the text report has them. A label that repeats stands once.
 * @param {Line[]} lines
 * @returns {Child}
 */
function labelledLines(lines) {
  const rows = lines.flatMap(({ label, text, place }, i) => [
    label !== lines[i - 1]?.label && el("dt", label),
    el("dd", el("code", text), place && el("span.place", place)),
  ]);
  return lines.length > 0 && el("dl.lines", ...rows);
}

/**
 * Text with a button that copies it. Where the browser allows no clipboard, the button leaves it selected.
 * @param {string} text
 */
function copyable(text) {
  // Each word is a box of its own, so that no line breaks within a flag such as --by.
  const block = el("pre", ...text.split(/(\s+)/).map((piece, i) => (i % 2 ? piece : el("span.word", piece))));
  const button = Object.assign(el("button", "Copy"), { type: "button", ariaLive: "polite" });
  button.onclick = async () => {
    getSelection()?.selectAllChildren(block);
    try {
      await navigator.clipboard.writeText(text);
      fill(button, "Copied");
    } catch {
      fill(button, "Selected");
    }
  };
  button.onblur = () => fill(button, "Copy");
  return el("div.copyable", button, block);
}
