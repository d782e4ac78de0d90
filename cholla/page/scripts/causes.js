// Questions about why a value is as it is. Python has worked out the answers, as for `--why`.

const NO_CAUSE = -1;

class Causes {
  /** Reads the causes when they are first asked for, so that the page opens without them. */
  static async load(graph, film) {
    return byId("causes").textContent ? new Causes(graph, film, await unpacked("causes")) : null;
  }

  constructor(graph, film, data) {
    Object.assign(this, data, { graph, film, nodes: new Map() });
    for (let i = 0; i < this.roots.length; i += 2) {
      const node = this.roots[i + 1];
      this.nodes.set(`${this.processes[node]} ${this.frames[node]} ${this.roots[i]}`, node);
    }
  }

  /** The causes of the value at a path, from the first to the write itself; none if they are unknown. */
  chain(process, frame, path) {
    const register = this.registers.findIndex((name) => isWithin(path, name) || isWithin(name, path));
    const changedAt = this.film.changedAt(process, frame, path), chain = [];
    let node = this.nodes.get(`${process} ${changedAt} ${register}`) ?? NO_CAUSE;
    for (; node !== NO_CAUSE; node = this.causes[node]) {
      chain.push({ node, process: this.processes[node], frame: this.frames[node] });
    }
    return chain.reverse();
  }

  inWords({ node, process, frame }) {
    if (node in this.words) return this.words[node];
    const { film, graph: { vertices } } = this, source = this.processes[this.causes[node]];
    const action = film.action(process, frame), names = this.names[node].map((place) => this.registers[place]);
    const who = vertices[process].name + (action ? ` by ${action}` : "");
    const heard = source === process ? "" : `, on an update from ${vertices[source].name}`;
    const what = listed(film.changes(process, frame, names), 4) || "no change";
    return `move ${number(film.moves[frame])}: ${who}${heard}: ${what}`;
  }
}
