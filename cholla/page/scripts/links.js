// What is on the links: updates, stale copies, holds, faults, and the steps of a chain of causes.
// Each direction of an edge keeps to its own right-hand side.

const TAG = "M-12 -9H4L17 0L4 9H-12L-9 0Z";
const LANE = 15;
const MOST_TAGS = 4;

const cross = (x, y, size) => `M${x - size} ${y - size}L${x + size} ${y + size}M${x - size} ${y + size}L${x + size} ${y - size}`;

/** It stands at the end of the process that suspects the other. */
function addDoubt(group) {
  add(group, "circle", { r: 14 });
  add(group, "text", {}, "?");
}

class LinkView {
  constructor(graph, film, traffic, layers) {
    Object.assign(this, { graph, film, traffic, layers });
  }

  /** An entry for a `Layer`. `draw` gets a group in which the link runs along the x axis. */
  shape(style, { from, to }, draw, key = "") {
    return [`${style} ${from} ${to} ${key}`, (parent) => {
      const [a, b] = [from, to].map((end) => this.graph.vertices[end]), way = heading(a, b);
      const group = add(parent, "g", { class: style, transform: way.transform, "data-name": `${a.name} ${b.name}` });
      draw(group, way);
      return group;
    }];
  }

  path(style, link, outline) {
    return this.shape(style, link, (group, { length }) => add(group, "path", { d: outline(length) }));
  }

  /** Updates queue up at the receiver, the oldest nearest. One that was just read is still seen there. */
  updates(link, colours) {
    const { from, read, unread, arrived, more } = link, values = [...read, ...unread];
    const count = Math.min(values.length, MOST_TAGS), hidden = values.length + more - count;
    const isHeld = link.hindrances.some(({ kind }) => kind === HELD);
    return values.slice(0, count).map((value, place) => {
      const state = place < read.length ? "arrived read" : place < read.length + arrived ? "arrived" : "flying";
      const text = hidden && place === count - 1 ? `+${hidden + 1}` : tagText(colours, withoutTarget(this.traffic.text(colours, from, value)));
      return this.shape(`update ${state}`, link, (group, { length, angle }) => {
        const gap = Math.min(31, Math.max(length - 64, 20) / (count - 1 || 1));
        const door = length - (isHeld ? 52 : 40), first = read.length + arrived ? door : Math.min((length + gap * (count - 1)) / 2, door);
        const tag = add(group, "g", { transform: `translate(${first - gap * place} ${LANE})` });
        add(tag, "path", { d: TAG });
        add(tag, "text", { transform: `translate(-1) rotate(${-angle})` }, text);
      }, `${place} ${count} ${read.length + arrived} ${isHeld} ${text}`);
    });
  }

  show({ frame, colours, chain }) {
    const { traffic, layers } = this, links = traffic.at(frame);
    const having = (isWanted) => links.filter(({ hindrances }) => hindrances.some(({ kind }) => isWanted(kind)));
    const hops = chain.slice(1).map(({ process }, i) => ({ from: chain[i].process, to: process }));
    layers.beneath.show(having((kind) => kind !== HELD && kind !== SUSPECTED).map((link) => this.path("faulty", link, (length) => `M0 7H${length}`)));
    layers.along.show([
      ...traffic.stale(frame).map((link) => this.path("stale", link, (length) => `M${length} 0H${length / 2}`)),
      ...hops.filter(({ from, to }) => from !== to).map((hop) => this.path("hop", hop, (length) => arrowOutline(0, length - 30))),
    ]);
    layers.above.show(links.flatMap((link) => this.updates(link, colours)).concat(
      having((kind) => kind === HELD).map((link) => this.path("held", link, (length) => `M${length - 25} 3v24m-7 0v-24`)),
      traffic.suspected(frame).map((link) => this.shape("suspicion", link, (group, { length, angle }) =>
        addDoubt(add(group, "g", { transform: `translate(${length - Math.min(48, length * 0.4)}) rotate(${-angle})` })))),
      links.filter(({ lost }) => lost).map((link) => this.path("lost", link, (length) => cross(length / 2, LANE, 7))),
    ));
  }
}

/** A tag has room for two characters. */
function tagText(colours, text) {
  return colours.isSet ? (text === "true" ? "✓" : "") : text.length <= 2 ? text : "";
}
