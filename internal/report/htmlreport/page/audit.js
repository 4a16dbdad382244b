// @ts-check

/**
 * The choices in the address. "object" and "reader" name the cell of the grid whose findings are listed.
 * @typedef {"finding" | "q" | "object" | "reader"} AuditKey
 */

/** @param {AuditFinding} finding */
function toneOf({ severity, accepted }) {
  return accepted ? "accepted" : severity;
}

/** @param {AuditFinding} finding */
function severityTag(finding) {
  return el(`span.tag.${toneOf(finding)}`, finding.accepted ? `accepted ${finding.severity}` : finding.severity);
}

/** @param {AuditFinding} finding */
function auditRow(finding) {
  return el("div", el("div.line.top", severityTag(finding), el("b.grow", finding.title)), el("div.brief.quiet", finding.message));
}

/** @param {AuditFinding} finding */
function auditWords({ id, severity, accepted, title, message, place, evidence }) {
  return [id, severity, accepted ? "accepted" : "", title, message, place, ...evidence.map(({ text }) => text)].join("\n");
}

/**
 * @param {AuditFinding} finding
 * @returns {Child[]}
 */
function auditDetail(finding) {
  const { id, title, message, place, evidence, sql, fix } = finding;
  return [
    el("div.line", severityTag(finding), el("b", title), el("code.place", [place, id].filter(Boolean).join(" · "))),
    el("h2", message),
    part("What was found", labelledLines(evidence)),
    part("To see it", sql && copyable(sql)),
    part("To mend", fix && copyable(fix)),
  ];
}

/** The page of audit: readers against tables, with one finding chosen. */
class AuditPage {
  /** @param {Audit} audit */
  constructor(audit) {
    this.audit = audit;
    this.parts = new Parts();
    /** @type {Address<AuditKey>} */
    this.address = new Address(() => this.draw());
    /** @type {number[]} the findings that hold the words of the search */
    this.found = [];
    /** @type {(i: number, event: Event) => void} */
    const picked = (i, event) => this.address.go({ finding: findingKey(audit.findings, i) }, event);
    this.findings = new VirtualList(byId("findings"), 76, (i) => auditRow(audit.findings[i]), picked);
    startHeader(this.address, () => byId("findings"));
    byId("all").onclick = () => this.address.go({ object: "", reader: "" });
    byId("panes").classList.toggle("no-findings", !audit.findings.length);
    fill(byId("tally"), audit.summary.name);
    showSummary(audit.summary);
    this.draw();
  }

  /** Brings the whole page in line with the address. */
  draw() {
    const { address, parts } = this;
    const { findings } = this.audit;
    const [query, object, reader] = [address.get("q"), address.get("object"), address.get("reader")];
    showTyped("search", query);
    parts.update("grid", [query], () => this.drawGrid(new Search(query)));
    parts.update("findings", [query, object, reader], () => {
      const listed = this.found.filter((i) => !object || (findings[i].object === object && findings[i].reader === reader));
      fill(byId("findings-count"), someOf(listed.length, findings.length));
      byId("all").hidden = !object;
      this.findings.show(listed, "No finding matches.");
    });
    const finding = chosenFinding(findings, this.findings.entries, address.get("finding"));
    this.findings.choose(finding);
    parts.update("detail", [finding], () => showDetail(finding === undefined ? undefined : auditDetail(findings[finding])));
    for (const tag of byId("grid").querySelectorAll("button")) tag.ariaPressed = String(tag.value === String(finding));
  }

  /**
   * Draws a row for each object whose name, or one of whose findings, holds the words of a search.
   * Those with the worst findings come first.
   * @param {Search} search
   */
  drawGrid(search) {
    const { readers, objects, findings } = this.audit;
    this.found = [...findings.keys()].filter((i) => search.finds(() => auditWords(findings[i])));
    /** @type {Map<string, number[]>} */
    const byObject = new Map(objects.map(({ name }) => [name, []]));
    for (const i of this.found) byObject.get(findings[i].object)?.push(i);
    const body = el("tbody");
    /** @param {AuditObject} object */
    const worst = ({ name }) => byObject.get(name)?.[0] ?? findings.length;
    for (const object of [...objects].sort((a, b) => worst(a) - worst(b))) {
      const own = byObject.get(object.name) ?? [];
      if (own.length || search.finds(() => object.name)) body.append(this.gridRow(object, own));
    }
    const heads = ["Table, view or function", ...readers].map((name) => Object.assign(el("th", name), { scope: "col" }));
    fill(byId("grid"), el("thead", el("tr", ...heads)), body);
  }

  /**
   * @param {AuditObject} object
   * @param {number[]} own its findings, the worst first
   */
  gridRow({ name, size, access }, own) {
    const { readers, findings } = this.audit;
    /** @param {string} reader */
    const of = (reader) => own.filter((i) => findings[i].reader === reader);
    /** @param {number[]} list */
    const tags = (list) => list.length > 0 && el("span.tags", ...list.map((i) => this.gridTag(i)));
    const cells = readers.map((reader, column) => {
      const list = of(reader);
      const words = access[column] ? el("span", access[column]) : !list.length && el("span.quiet", "–");
      return el(list.length ? `td.found.${toneOf(findings[list[0]])}` : "td", words, " ", tags(list));
    });
    return el("tr", Object.assign(el("th", el("code", name), " ", el("span.size", size), " ", tags(of(""))), { scope: "row" }), ...cells);
  }

  /** @param {number} i */
  gridTag(i) {
    const { findings } = this.audit;
    const { kind, object, reader, title, severity } = findings[i];
    return Object.assign(el(`button.tag.${toneOf(findings[i])}`, kind), {
      type: "button",
      value: String(i),
      title: `${severity}: ${title}`,
      onclick: () => {
        this.address.go({ object, reader, finding: findingKey(findings, i) });
        byId("detail").querySelector("h2")?.scrollIntoView({ block: "nearest" });
      },
    });
  }
}

new AuditPage(JSON.parse(byId("data").textContent ?? ""));
