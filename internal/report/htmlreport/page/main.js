// @ts-check

/** Words that must all occur, in any letter case. */
class Search {
  /** @param {string} typed */
  constructor(typed) {
    this.words = typed.normalize().toLowerCase().split(/\s+/).filter(Boolean);
  }

  /** @param {() => string} text asked for only when there is something to look for */
  finds(text) {
    if (!this.words.length) return true;
    const folded = text().toLowerCase();
    return this.words.every((word) => folded.includes(word));
  }
}

/** The page: one spec at a time, with one clearance and one finding chosen. */
class Page {
  /** @param {Section[]} sections */
  constructor(sections) {
    this.sections = sections;
    this.section = sections[0];
    this.lattice = new Lattice((clearance) => this.chooseClearance(clearance));
    this.facts = new VirtualList(byId("world"), 30, (i) => factRow(this.section.world, i, this.lattice.current));
    this.findings = new VirtualList(byId("findings"), 54, (i) => findingRow(this.section, this.section.findings[i]), () => this.chooseFinding());
    this.offerSpecs();
    this.listen();
  }

  offerSpecs() {
    const specs = field("specs");
    for (const [i, { name, status }] of this.sections.entries()) specs.append(new Option(`${name} · ${status}`, String(i)));
    const tally = ["error", "unknown", "fail", "pass"].map((status) => ({ status, n: this.sections.filter((s) => s.status === status).length })).filter(({ n }) => n);
    specs.hidden = this.sections.length === 1;
    fill(byId("tally"), specs.hidden ? this.section.name : el("span.line", ...tally.map(({ status, n }) => el(`span.tag.${status}`, `${n} ${status}`))));
    specs.value = String(Math.max(0, this.sections.findIndex(({ status }) => status !== "pass")));
    specs.onchange = () => this.chooseSpec();
    this.chooseSpec();
  }

  listen() {
    const search = field("search");
    let timer = 0;
    search.oninput = () => {
      clearTimeout(timer);
      timer = setTimeout(() => this.filter(), 80);
    };
    search.onkeydown = ({ key }) => {
      if (key !== "Enter") return;
      this.filter();
      byId(this.findings.entries.length ? "findings" : "world").focus();
    };
    field("differences").onchange = () => this.listFacts();
    field("within").onchange = () => this.listFindings();
    byId("theme").onclick = () => {
      const { dataset } = document.documentElement;
      const dark = dataset.theme ? dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
      dataset.theme = dark ? "light" : "dark";
    };
    document.addEventListener("keydown", (event) => {
      if (event.key === "/" && event.target !== search) {
        event.preventDefault();
        search.select();
      } else if (event.key === "Escape" && search.value) {
        search.value = "";
        this.filter();
      }
    });
  }

  chooseSpec() {
    const section = (this.section = this.sections[Number(field("specs").value)]);
    document.title = `${section.name} · ${section.status} · coverstory`;
    const problems = el("ul");
    for (const { kind, place, text } of section.problems) problems.append(el("li", el(`span.tag.${kind}`, kind), " ", place && el("code.quiet", place), " ", text));
    fill(byId("verdict"), el("h1", section.verdict), el("p.quiet", section.scope), problems).className = `card ${section.status}`;
    fill(byId("lattice-note"), section.latticeNote);
    fill(byId("world-note"), section.world.facts.length > 0 && section.world.note);
    fill(byId("findings-note"), section.findingsNote);
    this.facts.show([], "");
    this.findings.show([], "");
    this.lattice.show(section.clearances);
    byId("panes").hidden = !section.clearances.length;
    byId("panes").classList.toggle("no-findings", !section.findings.length);
    if (byId("panes").hidden) return;
    field("within").checked = false;
    this.chooseClearance(0);
    this.chooseFinding();
  }

  /** @param {number} clearance */
  chooseClearance(clearance) {
    const { clearances, world } = this.section;
    const { label } = clearances[clearance];
    this.lattice.choose(clearance);
    fill(byId("world-title"), `The world at ${label}`).className = "clip";
    fill(byId("world-summary"), world.labellings.length > 0 && worldSummary(world, clearance));
    fill(byId("world-heads"), clipped("div", `What ${label} believes`), clipped("div", `The truth, as ${clearances.at(-1)?.label} knows it`));
    fill(byId("within-text"), "Only at or below ", label.length > 20 ? "the chosen clearance" : label);
    this.listFacts();
    if (field("within").checked || !this.findings.entries.length) this.listFindings();
  }

  /** Shows the current finding, and the world in which it is found. */
  chooseFinding() {
    this.showFinding();
    const { entry } = this.findings;
    if (entry === undefined || field("within").checked) return;
    const { level } = this.section.headings[this.section.findings[entry].heading];
    const clearance = this.section.clearances.findIndex(({ label }) => label === level);
    if (clearance >= 0 && clearance !== this.lattice.current) this.chooseClearance(clearance);
  }

  showFinding() {
    const { entry } = this.findings;
    const parts = entry === undefined ? [el("p.quiet", "No finding is chosen.")] : findingDetail(this.section, this.section.findings[entry]);
    fill(byId("detail"), ...parts).scrollTop = 0;
  }

  filter() {
    if (byId("panes").hidden) return;
    this.listFacts();
    this.listFindings();
    this.chooseFinding();
  }

  listFacts() {
    const { world } = this.section;
    const facts = factsAt(world, this.lattice.current, field("differences").checked, new Search(field("search").value));
    this.facts.show(facts, world.facts.length ? "No fact matches." : world.note);
  }

  listFindings() {
    const { findings, headings } = this.section;
    const search = new Search(field("search").value);
    const listed = headings.map(({ within }) => !field("within").checked || within.includes(this.lattice.current));
    const found = [...findings.keys()].filter((i) => listed[findings[i].heading] && search.finds(() => findingWords(this.section, findings[i])));
    const all = findings.length.toLocaleString("en");
    fill(byId("findings-count"), found.length === findings.length ? all : `${found.length.toLocaleString("en")} of ${all}`);
    this.findings.show(found, "No finding matches.");
    this.showFinding();
  }
}

new Page(JSON.parse(byId("data").textContent ?? ""));
