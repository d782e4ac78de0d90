// Curves over the run: the number of enabled processes, and each measure. Above them are the marks.

const MARK_WIDTH = 40;
const LETTER_WIDTH = 8;
const SIGNS = { fault: "▼", lifted: "▲", silence: "●", loop: "↻", verdict: "✕" };

class Timeline {
  constructor({ film, story }, seek) {
    Object.assign(this, { film, seek });
    const most = film.enabled.reduce((a, b) => Math.max(a, b));
    this.drawLane("enabled", film.enabled).textContent = `enabled processes, at most ${number(most)}`;
    this.measures = story.measures.map(([name, figures], place) => {
      let value = null;
      const values = film.moves.map((_, frame) => (value = film.measured[frame]?.[place] ?? value));
      return { name, figures, values, label: this.drawLane("measure", values) };
    });
    const follow = (event) => {
      if (!event.buttons) return;
      const { left, width } = byId("lanes").getBoundingClientRect();
      const step = Math.floor(((event.clientX - left) / width) * film.steps.length);
      seek(film.steps[Math.max(step, 0)] ?? film.last);
    };
    for (const type of ["pointerdown", "pointermove"]) byId("lanes").addEventListener(type, follow);
    this.marks = marksOf(film, story);
    for (const mark of this.marks) add(byId("goto"), "option", {}, this.title(mark));
    byId("goto").addEventListener("change", ({ target }) => seek(this.marks[target.selectedIndex - 1]?.frame ?? 0));
    this.drawMarks();
    new ResizeObserver(() => this.width === byId("marks").clientWidth || this.drawMarks()).observe(byId("marks"));
  }

  title({ name, frame }) {
    return `${name}, after move ${number(this.film.moves[frame])}`;
  }

  /** Steps are evenly spaced, as in the space-time view. */
  share(frame) {
    return (this.film.stepOf(frame) + 0.5) / this.film.steps.length;
  }

  /** Draws a value for each frame, and returns the lane's label. A column shows its highest value. */
  drawLane(style, values) {
    const { film } = this, columns = new Map();
    values.forEach((value, frame) => {
      if (value === null || (style === "enabled" && film.steps[film.stepOf(frame)] !== frame)) return;
      const x = Math.round((1000 * film.stepOf(frame)) / film.steps.length);
      columns.set(x, Math.max(value, columns.get(x) ?? value));
    });
    const low = Math.min(0, ...columns.values()), high = Math.max(0, ...columns.values());
    const y = (value) => 100 - (96 * (value - low)) / (high - low || 1);
    const lane = add(byId("lanes"), "div", { class: `lane ${style}` });
    const svg = add(lane, "svg", { viewBox: "0 0 1000 100", preserveAspectRatio: "none", "aria-hidden": true });
    add(svg, "path", { d: `M0 ${y(0)}${[...columns].map(([x, value]) => `H${x}V${y(value)}`).join("")}H1000V${y(0)}Z` });
    return add(lane, "span");
  }

  /** Faults have the upper row. Marks that would overlap share a button, which goes to each in turn. */
  drawMarks() {
    const width = this.width = byId("marks").clientWidth;
    byId("marks").replaceChildren();
    byId("timeline").classList.toggle("with-faults", this.film.faults.length > 0);
    for (const isUpper of [true, false]) {
      const groups = [];
      for (const mark of this.marks.filter(({ type }) => (type === "fault") === isUpper)) {
        const x = this.share(mark.frame) * width;
        if (x - groups.at(-1)?.x < MARK_WIDTH) groups.at(-1).marks.push(mark); else groups.push({ x, marks: [mark] });
      }
      // A label extends to the right in the upper row, and to the left in the lower, if there is room.
      groups.forEach(({ x, marks }, index) => {
        const room = isUpper ? (groups[index + 1]?.x ?? width) - x : x - (groups[index - 1]?.x ?? -GUTTER);
        this.drawGroup(marks, isUpper, room > LETTER_WIDTH * (marks[0].name.length + 3));
      });
    }
  }

  drawGroup(marks, isUpper, hasRoom) {
    const [first] = marks, { type } = marks.at(-1), sign = SIGNS[type];
    const element = add(byId("marks"), "div", { class: `mark ${type} ${isUpper ? "upper" : "lower"}` });
    element.style.left = percent(this.share(first.frame));
    const label = marks.length > 1 ? `${sign}×${Math.min(marks.length, 99)}` : !hasRoom ? sign
      : isUpper ? `${sign} ${first.name}` : `${first.name} ${sign}`;
    const title = listed(marks.map((mark) => this.title(mark)), 12, "\n");
    const next = () => this.seek((marks.find((mark) => mark.frame > this.frame) ?? first).frame);
    addButton(element, label, next, { title, "aria-label": title });
  }

  show({ frame }) {
    this.frame = frame;
    byId("cursor").style.left = percent(this.share(frame));
    const isHere = (mark) => mark?.frame === frame, { selectedIndex } = byId("goto");
    if (!isHere(this.marks[selectedIndex - 1])) byId("goto").selectedIndex = this.marks.findIndex(isHere) + 1;
    for (const { name, figures, values, label } of this.measures) {
      label.textContent = `${name}${values[frame] === null ? "" : ` = ${number(values[frame])}`} · ${figures}`;
    }
  }
}

function marksOf(film, story) {
  const rest = story.silent ? "silence" : "closure held";
  const marks = film.milestones.filter(({ type }) => type !== "end" && type !== "expiry").map((event) => ({ name: rest, ...event }));
  if (film.loop !== null) marks.push({ type: "loop", name: "loop start", frame: film.loop });
  if (story.verdict !== "stabilized") marks.push({ type: "verdict", name: story.verdict, frame: film.last });
  return marks.sort((a, b) => a.frame - b.frame);
}
