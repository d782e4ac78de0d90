// The network. Names reach the document only as text nodes.

const UNIT = 100;
const BURST = Array.from({ length: 20 }, (_, i) => {
  const radius = i % 2 ? 26 : 41, angle = (i * Math.PI) / 10;
  return `${(radius * Math.cos(angle)).toFixed(1)},${(radius * Math.sin(angle)).toFixed(1)}`;
}).join(" ");

const byId = (id) => document.getElementById(id);
const number = (value) => value.toLocaleString("en");

function add(parent, tag, attributes = {}, text = "") {
  const inSvg = tag === "svg" || parent instanceof SVGElement;
  const element = document.createElementNS(
    inSvg ? "http://www.w3.org/2000/svg" : "http://www.w3.org/1999/xhtml", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function titled(vertex) {
  return vertex.label ? `${vertex.name} (${vertex.label})` : vertex.name;
}

function clipped(text, most) {
  const characters = [...text];
  return characters.length > most ? `${characters.slice(0, most - 1).join("")}…` : text;
}

const isSteady = ([, , present]) => isAlwaysOn(present);

function addShapes(group, isLeader) {
  add(group, "circle", { class: "halo", r: 35 });
  add(group, "polygon", { class: "burst", points: BURST });
  add(group, "rect", { class: "frame", x: -37, y: -37, width: 74, height: 74, rx: 10 });
  if (isLeader) add(group, "rect", { class: "body", x: -21, y: -21, width: 42, height: 42, rx: 4 });
  else add(group, "circle", { class: "body", r: 22 });
  add(group, "path", { class: "flag", d: "M19 -35L33 -11H5Z" });
}

class GraphView {
  constructor(graph, film, select) {
    Object.assign(this, { graph, film, svg: byId("graph") });
    // Laying out thousands of texts takes seconds, and they would be too small to read.
    this.svg.classList.toggle("crowded", this.isLarge = graph.vertices.length > 500);
    this.offenders = new Set(graph.offenders);
    const point = (index) => graph.vertices[index].at.map((x) => (x * UNIT).toFixed(1)).join(" ");
    const line = ([a, b]) => `M${point(a)}L${point(b)}`;
    add(this.svg, "path", { class: "edges", d: graph.edges.filter(isSteady).map(line).join("") });
    this.passingEdges = graph.edges.filter((edge) => !isSteady(edge)).map((edge) => {
      const name = edge.slice(0, 2).map((end) => graph.vertices[end].name).join(" ");
      return [edge[2], add(this.svg, "path", { d: line(edge), "data-name": name })];
    });
    this.line = line;
    this.staleCopies = add(this.svg, "g");
    this.drawn = graph.vertices.map((vertex, index) => {
      const group = add(this.svg, "g", { transform: `translate(${point(index)})`, "data-name": vertex.name });
      group.addEventListener("click", () => this.dragged || select(index));
      return this.drawVertex(group, vertex, index);
    });
    this.arrows = new Arrows(this.svg, graph);
    this.drawn.forEach((drawn, index) => { drawn.beside = this.drawLabel(graph.vertices[index], point(index)); });
    this.allowZoom();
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

  fit() {
    this.svg.classList.toggle("crowded", this.isLarge);
    const { x, y, width, height } = this.svg.getBBox(), margin = 24 + Math.max(0, 400 - height) / 2;
    this.look({ x: x - 50, y: y - margin, width: width + 100, height: height + 2 * margin });
    byId("fit").hidden = true;
  }

  look(box) {
    this.box = box;
    this.svg.setAttribute("viewBox", `${box.x} ${box.y} ${box.width} ${box.height}`);
    this.svg.classList.toggle("crowded", this.svg.getScreenCTM().a < 0.25);
    byId("fit").hidden = false;
  }

  allowZoom() {
    byId("fit").addEventListener("click", () => this.fit());
    this.svg.addEventListener("wheel", (event) => {
      event.preventDefault();
      const { x, y, width, height } = this.box, factor = Math.exp(Math.sign(event.deltaY) * 0.2);
      const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(this.svg.getScreenCTM().inverse());
      this.look({
        x: at.x + (x - at.x) * factor, y: at.y + (y - at.y) * factor,
        width: width * factor, height: height * factor,
      });
    }, { passive: false });
    this.svg.addEventListener("pointerdown", (event) => { this.grip = event; this.dragged = false; });
    this.svg.addEventListener("pointermove", (event) => {
      if (!event.buttons || !this.grip) return;
      const dx = event.clientX - this.grip.clientX, dy = event.clientY - this.grip.clientY;
      if (!this.dragged && Math.hypot(dx, dy) < 5) return;
      const scale = this.svg.getScreenCTM().a;
      this.look({ ...this.box, x: this.box.x - dx / scale, y: this.box.y - dy / scale });
      this.grip = event;
      this.dragged = true;
    });
  }

  show({ frame, since, selected, colours, pointers }) {
    const { film } = this, victims = film.victims(frame);
    for (const [flips, path] of this.passingEdges) {
      path.setAttribute("class", `edges ${isOn(flips, frame) ? "present" : "absent"}${flips.includes(frame) && frame ? " changed" : ""}`);
    }
    this.staleCopies.replaceChildren();
    for (const [holder, sender] of film.stale[frame] ?? []) {
      const name = [holder, sender].map((end) => this.graph.vertices[end].name).join(" ");
      add(this.staleCopies, "path", { class: "stale", d: this.line([holder, sender]), "data-name": name });
    }
    this.svg.classList.toggle("pointing", pointers !== null);
    this.arrows.show(pointers, frame);
    this.drawn.forEach((drawn, index) => {
      const vertex = this.graph.vertices[index], present = isOn(vertex.present, frame);
      const value = present ? colours.at(index, frame) : ABSENT;
      const classes = [
        "vertex",
        !present && "absent",
        colours.isSet && colours.text(value) === "true" && "member",
        present && !colours.isFinal(index, frame) && "unsettled",
        film.isEnabled(index, frame) && "enabled",
        film.deed(index, since, frame),
        present && victims.has(index) && "victim",
        this.offenders.has(index) && "offender",
        index === selected && "selected",
      ].filter(Boolean).join(" ");
      if (classes !== drawn.classes) drawn.group.setAttribute("class", drawn.classes = classes);
      if (value === drawn.value && colours === drawn.colours) return;
      Object.assign(drawn, { value, colours });
      const holdsName = colours.isSet && vertex.name.length <= 3;
      drawn.inside.textContent = holdsName ? vertex.name : colours.isSet || !present ? "" : clipped(colours.text(value), 4);
      drawn.inside.classList.toggle("long", drawn.inside.textContent.length > 3);
      drawn.beside.style.display = holdsName && !vertex.label ? "none" : "";
      drawn.group.style.setProperty("--shade", colours.shade(value));
    });
  }
}
