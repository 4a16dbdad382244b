// @ts-check

/**
 * The choices in the address. With no "at", the clearance is that of the chosen finding.
 * @typedef {"spec" | "at" | "finding" | "q" | "clearances" | "within" | "differences"} CheckKey
 */

/** The page of check: one spec at a time, with one clearance and one finding chosen. */
class CheckPage {
  /** @param {Section[]} sections */
  constructor(sections) {
    this.sections = sections;
    this.section = sections[0];
    this.clearance = 0;
    this.parts = new Parts();
    /** @type {Address<CheckKey>} */
    this.address = new Address(() => this.draw());
    /** @type {Comparison | undefined} */
    this.comparison = undefined;
    /** @type {number[]} the findings that hold the words of the search */
    this.found = [];
    /** @type {Set<string>} what those speak of, if there is a search */
    this.named = new Set();

    /** @type {(clearance: number, event: Event) => void} */
    const pickClearance = (clearance, event) => this.address.go({ at: this.section.labels[clearance].text }, event);
    this.diagram = new Diagram(pickClearance);
    this.clearances = new VirtualList(byId("clearances"), 34, (i) => clearanceRow(this.section, i), pickClearance);
    this.statements = new VirtualList(byId("world"), 30, (i) => this.comparison?.row(i) ?? el("div"));
    this.cells = new VirtualList(byId("blanks"), 33, (i) => cellRow(this.blankCells()[i]));
    this.findings = new VirtualList(byId("findings"), 76, (i) => findingRow(this.section, this.section.findings[i]), (i, event) => this.pickFinding(i, event));
    this.offerSpecs();
    this.listen();
    this.draw();
  }

  offerSpecs() {
    const specs = field("specs");
    const summaries = this.sections.map(({ summary }) => summary);
    for (const [i, { name, status }] of summaries.entries()) specs.append(new Option(`${name} · ${status}`, String(i)));
    const tally = ["error", "unknown", "fail", "pass"].map((status) => ({ status, n: summaries.filter((s) => s.status === status).length })).filter(({ n }) => n);
    specs.hidden = summaries.length === 1;
    fill(byId("tally"), specs.hidden ? summaries[0].name : el("span.line", ...tally.map(({ status, n }) => el(`span.tag.${status}`, `${n} ${status}`))));
    specs.onchange = () => this.address.go({ spec: summaries[Number(specs.value)].name, at: "", finding: "", within: "", clearances: "" });
  }

  listen() {
    const { address } = this;
    startHeader(address, () => byId(this.findings.entries.length ? "findings" : "world"));
    address.follow(field("clearance-search"), "clearances", () => byId("clearances").focus());
    field("differences").onchange = () => address.go({ differences: field("differences").checked ? "1" : "" });
    field("within").onchange = () => address.go({ within: field("within").checked ? "1" : "", at: this.section.labels[this.clearance].text });
  }

  /**
   * Goes to a finding and, unless the list is that of one clearance, to the world in which it is found.
   * @param {number} i
   * @param {Event} event
   */
  pickFinding(i, event) {
    const { address } = this;
    address.go({ finding: findingKey(this.section.findings, i), at: address.get("within") && address.get("at") }, event);
  }

  blankCells() {
    return this.section.clearances[this.clearance].cells ?? [];
  }

  /** Brings the whole page in line with the address. */
  draw() {
    const { address, parts, sections } = this;
    const named = sections.findIndex(({ summary }) => summary.name === address.get("spec"));
    const spec = named >= 0 ? named : Math.max(0, sections.findIndex(({ summary }) => summary.status !== "pass"));
    const { findings, headings, labels, clearances } = (this.section = sections[spec]);
    const [query, differences] = [address.get("q"), Boolean(address.get("differences"))];
    field("specs").value = String(spec);
    showTyped("search", query);
    parts.update("spec", [spec], () => this.drawSpec());
    if (!clearances.length) return;

    const picked = clearances.findIndex((_, i) => labels[i].text === address.get("at"));
    const within = picked >= 0 && Boolean(address.get("within"));
    field("within").checked = within;
    field("differences").checked = differences;
    parts.update("search", [spec, query], () => this.search(new Search(query)));
    parts.update("findings", [spec, query, within && picked], () => this.listFindings(within ? picked : undefined));
    const finding = chosenFinding(findings, this.findings.entries, address.get("finding"));
    this.findings.choose(finding);
    parts.update("detail", [spec, finding], () => showDetail(finding === undefined ? undefined : findingDetail(this.section, findings[finding])));

    this.clearance = picked >= 0 || finding === undefined ? Math.max(0, picked) : headings[findings[finding].heading].level;
    this.drawClearances(spec);
    parts.update("clearance", [spec, this.clearance], () => this.drawClearance());
    parts.update("world", [spec, this.clearance, query, differences], () => this.listWorld(new Search(query), differences));
  }

  drawSpec() {
    const { summary, clearances, diagram, clearancesNote, world, findings, findingsNote } = this.section;
    showSummary(summary);
    fill(byId("legend"), ...legend(clearances));
    fill(byId("clearances-note"), clearancesNote);
    fill(byId("world-note"), world.statements.length > 0 && world.note);
    fill(byId("findings-note"), findingsNote);
    byId("panes").hidden = !clearances.length;
    byId("panes").classList.toggle("no-findings", !findings.length);
    byId("diagram-frame").hidden = !diagram.length;
    byId("clearances").hidden = byId("clearance-search").hidden = diagram.length > 0;
    this.diagram.show(this.section);
  }

  /** @param {Search} search */
  search(search) {
    const { findings } = this.section;
    this.found = [...findings.keys()].filter((i) => search.finds(() => findingWords(this.section, findings[i])));
    this.named = namedBy(this.section, search.words.length ? this.found : []);
  }

  /** @param {number | undefined} clearance at which they must show */
  listFindings(clearance) {
    const { findings } = this.section;
    const listed = clearance === undefined ? this.found : this.found.filter((i) => showsAt(findings[i], clearance));
    fill(byId("findings-count"), someOf(listed.length, findings.length));
    this.findings.show(listed, this.found.length ? "No finding shows at this clearance." : "No finding matches.");
  }

  /** @param {number} spec */
  drawClearances(spec) {
    if (this.section.diagram.length) {
      this.diagram.choose(this.clearance);
      return;
    }
    const query = this.address.get("clearances");
    showTyped("clearance-search", query);
    this.parts.update("clearances", [spec, query], () => this.clearances.show(clearancesFound(this.section, new Search(query)), "No clearance matches."));
    this.clearances.choose(this.clearance);
  }

  drawClearance() {
    const { clearances, labels, world } = this.section;
    const { noCells } = clearances[this.clearance];
    const [label, top] = [this.clearance, clearances.length - 1].map((i) => shortLabel(labels[i].text));
    this.comparison = new Comparison(this.section, this.clearance);
    fill(byId("world-title"), `The world at ${label}`);
    fill(byId("world-summary"), world.statements.length > 0 && this.comparison.summary());
    fill(byId("world-heads"), el("div", `What ${label} believes`), el("div", `The truth, at ${top}`)).hidden = !world.statements.length;
    fill(byId("within-text"), "Only those that show at ", label.length > 20 ? "the chosen clearance" : label);
    fill(byId("blanks-title"), `The blanks at ${label}`);
    fill(byId("blanks-count"), !noCells && cellsSummary(this.blankCells()));
    fill(byId("blanks-note"), ...(noCells ? phraseParts(noCells) : []));
    byId("blanks-pane").hidden = !this.blankCells().length && !noCells;
  }

  /**
   * @param {Search} search
   * @param {boolean} differences
   */
  listWorld(search, differences) {
    const { statements, note } = this.section.world;
    const empty = search.words.length || !differences ? "No fact matches." : "This clearance believes just the truth.";
    this.statements.show(this.comparison?.listed(differences, search, this.named) ?? [], statements.length ? empty : note);
    this.cells.show(cellsFound(this.blankCells(), search, this.named), this.blankCells().length ? "No blank matches." : "");
  }
}

new CheckPage(JSON.parse(byId("data").textContent ?? ""));
