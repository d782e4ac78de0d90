// Arrows from each process to those that one of its registers names.

class Arrows {
  constructor(svg, graph) {
    this.graph = graph;
    this.layer = new Layer(svg);
    this.edges = graph.vertices.map(() => new Map());
    for (const [a, b, present] of graph.edges) {
      this.edges[a].set(b, present);
      this.edges[b].set(a, present);
    }
  }

  draw(group, from, to, isStray) {
    const [a, b] = [from, to].map((end) => this.graph.vertices[end]);
    const { length, transform } = heading(a, b);
    // Heads stand back from a hub, where they would merge. A stray arrow only shows its direction.
    const gap = Math.max(24, Math.min(length / 2, 3 * this.edges[to].size));
    const tip = isStray ? 66 : Math.max(length - gap, 38);
    return add(group, "path", {
      class: isStray ? "arrow stray" : "arrow",
      d: arrowOutline(isStray ? 24 : Math.min(32, tip - 20), tip),
      transform,
      "data-name": `${a.name} ${b.name}`,
    });
  }

  /** An arrow is stray if it names a process that is no neighbour now. */
  show(track, frame) {
    this.layer.show(this.graph.vertices.flatMap((vertex, from) =>
      (track && isOn(vertex.present, frame) ? track.targets(from, frame) : []).map((to) => {
        const isStray = !isOn(this.edges[from].get(to) ?? [], frame);
        return [`${from} ${to} ${isStray}`, (group) => this.draw(group, from, to, isStray)];
      })));
  }
}

/** The way from one vertex to another. Under its `transform`, that way is the x axis. */
function heading(from, to) {
  const [dx, dy] = [0, 1].map((axis) => (to.at[axis] - from.at[axis]) * UNIT), angle = (Math.atan2(dy, dx) * 180) / Math.PI;
  return { length: Math.hypot(dx, dy), angle, transform: `translate(${from.at.map((x) => x * UNIT)}) rotate(${angle})` };
}

function arrowOutline(tail, tip) {
  return `M${tail} -3H${tip - 20}V-11L${tip} 0L${tip - 20} 11V3H${tail}Z`;
}
