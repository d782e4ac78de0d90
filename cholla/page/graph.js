// The network. Names reach the document only as text nodes.

const UNIT = 100;
const BURST = Array.from({ length: 20 }, (_, i) => {
  const radius = i % 2 ? 26 : 41, angle = (i * Math.PI) / 10;
  return `${(radius * Math.cos(angle)).toFixed(1)},${(radius * Math.sin(angle)).toFixed(1)}`;
}).join(" ");

const byId = (id) => document.getElementById(id);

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

function addShapes(group, isLeader) {
  add(group, "circle", { class: "halo", r: 35 });
  add(group, "polygon", { class: "burst", points: BURST });
  add(group, "rect", { class: "frame", x: -37, y: -37, width: 74, height: 74, rx: 10 });
  if (isLeader) add(group, "rect", { class: "body", x: -21, y: -21, width: 42, height: 42, rx: 4 });
  else add(group, "circle", { class: "body", r: 22 });
}

class GraphView {
  constructor(graph, story, film, select) {
    Object.assign(this, { graph, story, film, svg: byId("graph") });
    this.offenders = new Set(graph.offenders);
    this.shades = this.chooseShades();
    const point = (index) => graph.vertices[index].at.map((x) => (x * UNIT).toFixed(1)).join(" ");
    const line = ([a, b]) => `M${point(a)}L${point(b)}`;
    const isSteady = ([, , present]) => present.length === 1 && present[0] === 0;
    add(this.svg, "path", { class: "edges", d: graph.edges.filter(isSteady).map(line).join("") });
    this.passingEdges = graph.edges.filter((edge) => !isSteady(edge)).map((edge) => {
      const name = edge.slice(0, 2).map((end) => graph.vertices[end].name).join(" ");
      return [edge[2], add(this.svg, "path", { d: line(edge), "data-name": name })];
    });
    this.drawn = graph.vertices.map((vertex, index) => {
      const group = add(this.svg, "g", { transform: `translate(${point(index)})`, "data-name": vertex.name });
      group.addEventListener("click", () => this.dragged || select(index));
      return this.drawVertex(group, vertex, index);
    });
    this.drawLegend();
    this.allowZoom();
    this.fit();
  }

  /** Shades follow the order of the values. Each value is also written in its process. */
  chooseShades() {
    const used = new Set(this.film.processes.flatMap((process) => process.outputs));
    const values = [...used].map((index) => this.film.texts[index]);
    values.sort(new Intl.Collator("en", { numeric: true }).compare);
    const hue = (rank) => 215 - (200 * rank) / Math.max(values.length - 1, 1);
    return new Map(values.map((value, rank) => [value, `hsl(${hue(rank)} 65% 82%)`]));
  }

  drawVertex(group, vertex, index) {
    add(group, "title", {}, titled(vertex));
    addShapes(group, index === this.graph.leader);
    const fits = this.story.isSet && vertex.name.length <= 3;
    const inside = add(group, "text", { class: "inside" }, fits ? vertex.name : "");
    const beside = clipped(fits ? vertex.label : titled(vertex), 24), [x, y] = vertex.side;
    if (beside) {
      const shift = Math.max(-1, Math.min(1, 1.5 * x)) * 4.6 * beside.length;
      add(group, "text", { class: "beside", x: 32 * x + shift, y: 42 * y }, beside);
    }
    return { group, inside };
  }

  drawLegend() {
    const entries = [
      [this.story.isSet ? "member" : "", this.story.isSet ? this.story.output : `${this.story.output} is inside`],
      ["enabled", "enabled"],
      ["mover", "just moved"],
      ...(this.film.events.some((event) => event.type === "fault") ? [["victim", "hit by a fault"]] : []),
      ...(this.passingEdges.length ? [["absent", "not in the graph now"]] : []),
      ...(this.offenders.size ? [["offender", "offending"]] : []),
      ...(this.graph.leader === null ? [] : [["leader", "leader"]]),
    ];
    for (const [state, text] of entries) {
      const item = add(byId("legend"), "li");
      addShapes(add(add(item, "svg", { viewBox: "-42 -42 84 84" }), "g", { class: state }), state === "leader");
      add(item, "span", {}, text);
    }
  }

  fit() {
    this.svg.classList.remove("crowded");
    const { x, y, width, height } = this.svg.getBBox(), spare = Math.max(0, 460 - height) / 2;
    const margin = 30 + spare + height / 25;
    this.look({ x: x - 50, y: y - margin - height / 25, width: width + 100, height: height + 2 * margin });
    byId("fit").hidden = true;
  }

  look(box) {
    this.box = box;
    this.svg.setAttribute("viewBox", `${box.x} ${box.y} ${box.width} ${box.height}`);
    this.svg.classList.toggle("crowded", this.svg.getScreenCTM().a < 0.3);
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

  /** Shows a frame, and returns who has moved after the frame `since`. */
  show(frame, since, selected) {
    const { film, story } = this, victims = film.victims(frame), movers = [];
    const isPresent = (flips) => countUpTo(flips, frame) % 2 === 1;
    for (const [flips, path] of this.passingEdges) {
      path.setAttribute("class", `edges ${isPresent(flips) ? "present" : "absent"}${flips.includes(frame) && frame ? " changed" : ""}`);
    }
    this.drawn.forEach((drawn, index) => {
      const present = isPresent(this.graph.vertices[index].present);
      const output = present ? film.output(index, frame) : "", moved = film.movedBetween(index, since, frame);
      const classes = [
        "vertex",
        !present && "absent",
        story.isSet && output === "true" && "member",
        film.isEnabled(index, frame) && "enabled",
        moved && "mover",
        present && victims.has(index) && "victim",
        this.offenders.has(index) && "offender",
        index === selected && "selected",
      ].filter(Boolean).join(" ");
      if (moved) movers.push(index);
      if (classes !== drawn.classes) drawn.group.setAttribute("class", drawn.classes = classes);
      if (!story.isSet && output !== drawn.output) {
        drawn.inside.textContent = clipped(drawn.output = output, 4);
        drawn.group.style.setProperty("--shade", this.shades.get(output) ?? "white");
      }
    });
    return movers;
  }
}
