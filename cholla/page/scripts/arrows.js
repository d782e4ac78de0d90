// Arrows from each process to those that one of its registers names.

class Arrows {
  constructor(svg, graph) {
    this.graph = graph;
    this.layer = add(svg, "g");
    this.drawn = new Map();
    this.edges = graph.vertices.map(() => new Map());
    for (const [a, b, present] of graph.edges) {
      this.edges[a].set(b, present);
      this.edges[b].set(a, present);
    }
  }

  draw(from, to, isStray) {
    const [a, b] = [from, to].map((end) => this.graph.vertices[end]);
    const [dx, dy] = [0, 1].map((axis) => (b.at[axis] - a.at[axis]) * UNIT), length = Math.hypot(dx, dy);
    // Heads stand back from a hub, where they would merge. A stray arrow only shows its direction.
    const gap = Math.max(24, Math.min(length / 2, 3 * this.edges[to].size));
    const tip = isStray ? 66 : Math.max(length - gap, 38);
    return add(this.layer, "path", {
      class: isStray ? "arrow stray" : "arrow",
      d: arrowOutline(isStray ? 24 : Math.min(32, tip - 20), tip),
      transform: `translate(${a.at.map((x) => x * UNIT)}) rotate(${(Math.atan2(dy, dx) * 180) / Math.PI})`,
      "data-name": `${a.name} ${b.name}`,
    });
  }

  /** An arrow is stray if it names a process that is no neighbour now. */
  show(track, frame) {
    const stale = this.drawn;
    this.drawn = new Map();
    this.graph.vertices.forEach((vertex, from) => {
      for (const to of track && isOn(vertex.present, frame) ? track.targets(from, frame) : []) {
        const isStray = !isOn(this.edges[from].get(to) ?? [], frame), key = `${from} ${to} ${isStray}`;
        this.drawn.set(key, stale.get(key) ?? this.draw(from, to, isStray));
        stale.delete(key);
      }
    });
    stale.forEach((path) => path.remove());
  }
}

function arrowOutline(tail, tip) {
  return `M${tail} -3H${tip - 20}V-11L${tip} 0L${tip - 20} 11V3H${tail}Z`;
}
