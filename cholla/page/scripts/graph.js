// The network: its vertices and edges, with the layers of arrows and links between them.

const UNIT = 100;
const BURST = Array.from({ length: 20 }, (_, i) => {
  const radius = i % 2 ? 26 : 41, angle = (i * Math.PI) / 10;
  return `${(radius * Math.cos(angle)).toFixed(1)},${(radius * Math.sin(angle)).toFixed(1)}`;
}).join(" ");

const isSteady = ([, , present]) => isAlwaysOn(present);

function addShapes(group, isLeader) {
  add(group, "circle", { class: "halo", r: 35 });
  add(group, "polygon", { class: "burst", points: BURST });
  add(group, "circle", { class: "lit", r: 30 });
  add(group, "rect", { class: "frame", x: -37, y: -37, width: 74, height: 74, rx: 10 });
  if (isLeader) add(group, "rect", { class: "body", x: -21, y: -21, width: 42, height: 42, rx: 4 });
  else add(group, "circle", { class: "body", r: 22 });
  add(group, "path", { class: "flag", d: "M19 -35L33 -11H5Z" });
}

class GraphView {
  constructor({ graph, film, traffic, offenders }, select) {
    Object.assign(this, { graph, film, offenders, svg: byId("graph") });
    // Laying out thousands of texts takes seconds, and they would be too small to read.
    this.svg.classList.toggle("crowded", graph.vertices.length > 250);
    const point = (index) => graph.vertices[index].at.map((x) => (x * UNIT).toFixed(1)).join(" ");
    const line = ([a, b]) => `M${point(a)}L${point(b)}`, beneath = new Layer(this.svg);
    add(this.svg, "path", { class: "edges", d: graph.edges.filter(isSteady).map(line).join("") });
    this.passingEdges = graph.edges.filter((edge) => !isSteady(edge)).map((edge) => {
      const name = edge.slice(0, 2).map((end) => graph.vertices[end].name).join(" ");
      return [edge[2], add(this.svg, "path", { d: line(edge), "data-name": name })];
    });
    const along = new Layer(this.svg);
    this.drawn = graph.vertices.map((vertex, index) => {
      const group = add(this.svg, "g", { transform: `translate(${point(index)})`, "data-name": vertex.name });
      group.addEventListener("click", () => this.camera.hasDragged || select(index));
      return this.drawVertex(group, vertex, index);
    });
    this.arrows = new Arrows(this.svg, graph);
    this.drawn.forEach((drawn, index) => { drawn.beside = this.drawLabel(graph.vertices[index], point(index)); });
    this.links = new LinkView(graph, film, traffic, { beneath, along, above: new Layer(this.svg) });
    this.camera = new Camera(this.svg);
  }

  drawVertex(group, vertex, index) {
    add(group, "title", {}, titled(vertex));
    addShapes(group, index === this.graph.leader);
    return { group, inside: add(group, "text", { class: "inside" }) };
  }

  /** Labels lie above everything else, so that no edge or arrow strikes one through. */
  drawLabel({ beside, centre, reach, tie }, point) {
    const group = add(this.svg, "g", { class: "beside", transform: `translate(${point})` });
    if (tie) add(group, "path", { d: `M${tie.map((x) => (24 * x) / Math.hypot(...tie))}L${tie.map((x) => x * UNIT)}` });
    // The text keeps to the near side of its box, however wide the reader's font is.
    const side = Math.abs(centre[0]) > reach ? Math.sign(centre[0]) : 0;
    const text = add(group, "text", { x: (centre[0] - side * reach) * UNIT, y: centre[1] * UNIT }, beside);
    text.style.textAnchor = ["end", "middle", "start"][side + 1];
    return group;
  }

  /** Brings these processes into the middle, unless the whole graph is in sight and legible. */
  centre(processes) {
    this.camera.centre(processes.map((process) => this.graph.vertices[process].at.map((x) => x * UNIT)));
  }

  show(state) {
    const { frame, since, selected, colours, pointers, chain } = state;
    const { film } = this, victims = film.victims(frame), causes = new Set(chain.map(({ process }) => process));
    for (const [flips, path] of this.passingEdges) {
      path.setAttribute("class", `edges ${isOn(flips, frame) ? "present" : "absent"}${flips.includes(frame) && frame ? " changed" : ""}`);
    }
    this.links.show(state);
    this.svg.classList.toggle("pointing", pointers !== null);
    this.svg.classList.toggle("explaining", chain.length > 0);
    this.arrows.show(pointers, frame);
    this.drawn.forEach((drawn, index) => {
      const vertex = this.graph.vertices[index], present = isOn(vertex.present, frame);
      const value = present && !film.isDead(index, frame) ? colours.at(index, frame) : ABSENT;
      const marks = classes(
        "vertex",
        !present && "absent",
        film.isDead(index, frame) && "dead",
        colours.isSet && colours.text(value) === "true" && "member",
        present && !colours.isFinal(index, frame) && "unsettled",
        film.isEnabled(index, frame) && "enabled",
        film.deed(index, since, frame),
        present && victims.has(index) && "victim",
        this.offenders.has(index) && "offender",
        causes.has(index) && "cause",
        index === selected && "selected",
      );
      if (marks !== drawn.marks) drawn.group.setAttribute("class", drawn.marks = marks);
      if (value === drawn.value && colours.shades === drawn.shades) return;
      Object.assign(drawn, { value, shades: colours.shades });
      const holdsName = colours.isSet && vertex.name.length <= 3;
      drawn.inside.textContent = holdsName ? vertex.name : colours.isSet || value === ABSENT ? "" : clipped(colours.brief(value), 4);
      drawn.inside.classList.toggle("long", drawn.inside.textContent.length > 3);
      drawn.beside.style.display = holdsName && !vertex.label ? "none" : "";
      drawn.group.style.setProperty("--shade", colours.shade(value));
    });
  }
}
