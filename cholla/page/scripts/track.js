// One register of every process over the whole run. Values are indices in the film's texts.

const withoutTarget = (text) => text.replace(/^(\d+) \(to .*\)$/, "$1");

class Track {
  constructor(film, path) {
    Object.assign(this, { film, path });
    const id = film.texts.findIndex((text, index) => text === path && !film.targets[index]);
    // An output that is a record or a map is no single path, so the film has it as a whole.
    const isWhole = !film.paths.includes(path) && !film.pointers.includes(path);
    this.histories = film.processes.map((process) => {
      const frames = [], values = [];
      let value = ABSENT;
      process.frames.forEach((frame, entry) => {
        for (const changes of [process.skipped[entry], process.changes[entry]]) {
          for (let i = 0; i < changes.length; i += 2) if (changes[i] === id) value = changes[i + 1];
        }
        if (isWhole) value = process.outputs[entry];
        if (value !== values.at(-1)) { frames.push(frame); values.push(value); }
      });
      return { frames, values };
    });
    const used = new Set(this.histories.flatMap((history) => history.values));
    used.delete(ABSENT);
    const order = new Intl.Collator("en", { numeric: true }).compare;
    this.used = [...used].sort((a, b) => this.text(a) - this.text(b) || order(this.text(a), this.text(b)));
    this.isSet = this.used.every((value) => ["true", "false"].includes(this.text(value)));
    this.chooseShades();
  }

  /** Greater values stand out more. The hues keep clear of those that mean "enabled" and "fault". */
  chooseShades() {
    const [least, greatest] = [themed("least"), themed("greatest")].map(Number), member = themed("member-cell");
    this.paper = themed("paper");
    const shade = (text, rank) => {
      if (this.isSet || text === "none") return text === "true" ? member : this.paper;
      const share = (rank / Math.max(this.used.length - 1, 1)) ** 0.7;
      return `hsl(${165 + 95 * share} 65% ${least + (greatest - least) * share}%)`;
    };
    this.shades = new Map(this.used.map((value, rank) => [value, shade(this.text(value), rank)]));
  }

  at(process, frame) {
    const { frames, values } = this.histories[process];
    return values[countUpTo(frames, frame) - 1] ?? ABSENT;
  }

  text(value) {
    return this.film.texts[value] ?? "–";
  }

  /** A text for little room: a port is shown without the neighbour that it leads to. */
  brief(value) {
    return withoutTarget(this.text(value));
  }

  shade(value) {
    return this.shades.get(value) ?? this.paper;
  }

  isFinal(process, frame) {
    return this.at(process, frame) === this.at(process, this.film.goal(frame) ?? frame);
  }

  targets(process, frame) {
    return this.film.targets[this.at(process, frame)] ?? [];
  }
}
