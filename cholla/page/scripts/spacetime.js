// Processes against steps, on a canvas that is painted anew only when what it shows changes.

const GUTTER = 76;
const FEWEST_STEPS = 12;
const MOST_LINES = 300;
const INKS = ["ink", "soft", "line", "gone", "ready", "fault", "mover", "unsettled", "cause", "paper"];

class SpaceTime {
  constructor({ graph, film }, seek, select) {
    Object.assign(this, { graph, film, canvas: byId("cells"), first: 0, span: film.steps.length });
    this.changes = film.processes.reduce((sum, { frames }) => sum + frames.length, 0);
    byId("spacetime").style.setProperty("--rows", graph.vertices.length);
    const point = (event) => {
      const { step, process } = this.under(event), frame = film.steps[step];
      const value = this.colours.text(this.colours.at(process, frame));
      this.canvas.title = `${titled(graph.vertices[process])}, after move ${number(film.moves[frame])}: ${this.colours.path} = ${value}`;
      if (event.buttons && event.offsetX >= GUTTER) seek(frame);
      if (event.type === "pointerdown") select(process);
    };
    this.canvas.addEventListener("pointerdown", point);
    this.canvas.addEventListener("pointermove", point);
    this.canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.zoom(event.deltaY > 0 ? 1.5 : 1 / 1.5, this.under(event).step);
    }, { passive: false });
    byId("closer").addEventListener("click", () => this.zoom(1 / 3, this.step));
    byId("further").addEventListener("click", () => this.zoom(3, this.step));
    byId("taller").addEventListener("change", (event) => {
      document.body.classList.toggle("tall", event.target.checked);
      byId("below").scrollIntoView({ block: "nearest" });
    });
    byId("key").addEventListener("change", () => this.paint());
    new ResizeObserver(() => this.size === `${this.canvas.clientWidth} ${this.canvas.clientHeight}` || this.paint())
      .observe(this.canvas);
  }

  under({ offsetX, offsetY }) {
    const pick = (share, count) => Math.max(0, Math.min(count - 1, Math.floor(share * count)));
    const { clientWidth, clientHeight } = this.canvas, { rows } = this.order;
    return {
      step: this.first + pick((offsetX - GUTTER) / (clientWidth - GUTTER), this.span),
      process: rows[pick(offsetY / clientHeight, rows.length)],
    };
  }

  zoom(factor, step) {
    const span = Math.min(this.film.steps.length, Math.max(FEWEST_STEPS, Math.round(this.span * factor)));
    this.look(step - ((step - this.first) * span) / this.span, span);
  }

  look(first, span) {
    this.first = Math.max(0, Math.min(this.film.steps.length - span, Math.round(first)));
    this.span = span;
    this.paint();
  }

  show({ frame, selected, colours, order, action, chain }) {
    const shown = { colours, shades: colours.shades, order, action, chain };
    const isStale = Object.entries(shown).some(([name, value]) => value !== this[name]);
    const step = this.film.stepOf(frame);
    const hasLeft = step !== this.step && (step < this.first || step >= this.first + this.span);
    Object.assign(this, shown, { step, selected });
    if (hasLeft) this.look(step - this.span / 4, this.span);
    else if (isStale) this.paint();
    else this.placeCursors();
  }

  placeCursors() {
    const { first, span, order: { rows } } = this, all = this.film.steps.length;
    byId("now").style.left = percent((this.step + 0.5 - first) / span);
    byId("row").hidden = this.selected === null;
    Object.assign(byId("row").style, { top: percent(rows.indexOf(this.selected) / rows.length), height: percent(1 / rows.length) });
    byId("window").hidden = span === all;
    Object.assign(byId("window").style, { left: percent(first / all), width: percent(span / all) });
  }

  paint() {
    const { canvas, film, order: { rows } } = this, { clientWidth, clientHeight } = canvas;
    Object.assign(canvas, { width: clientWidth * devicePixelRatio, height: clientHeight * devicePixelRatio });
    this.size = `${clientWidth} ${clientHeight}`;
    // The option asks for a canvas in memory, so that many tiny marks do not queue for the GPU.
    const pen = this.pen = canvas.getContext("2d", { willReadFrequently: true });
    pen.scale(devicePixelRatio, devicePixelRatio);
    this.width = (clientWidth - GUTTER) / this.span;
    this.height = clientHeight / rows.length;
    this.frames = [film.steps[this.first - 1] + 1 || 0, film.steps[this.first + this.span - 1]];
    this.inks = Object.fromEntries(INKS.map((name) => [name, themed(name)]));
    this.hatch = byId("with-unsettled").checked && pen.createPattern(hatching(this.inks.unsettled), "repeat");
    this.style = null;
    this.written = [];
    const layers = [
      this.paintValues,
      byId("with-enabled").checked && this.paintEnabled,
      byId("with-moves").checked && this.paintMoves,
    ];
    // Layer by layer, because thousands of rows share pixels and no move may be painted over.
    for (const layer of layers.filter(Boolean)) {
      rows.forEach((process, row) => layer.call(this, process, row * this.height));
    }
    Object.assign(pen, { font: "10px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
    pen.fillStyle = this.style = this.inks.ink;
    for (const text of this.written) pen.fillText(...text);
    this.paintEvents();
    this.paintChain();
    this.paintNames();
    this.placeCursors();
  }

  left(frame) {
    return GUTTER + (this.film.stepOf(frame) - this.first) * this.width;
  }

  /** Calls `paint` with the first frame, left and width of each visible stretch between `cuts`. */
  stretches(cuts, paint) {
    const [from, to] = this.frames;
    for (let i = countUpTo(cuts, from), frame = from; frame <= to; frame = cuts[i++]) {
      const left = Math.round(this.left(frame)), right = Math.round(this.left(Math.min(cuts[i] ?? Infinity, to + 1)));
      if (this.film.stepOf(frame) !== this.film.stepOf(cuts[i] ?? Infinity)) paint(frame, left, right - left);
    }
  }

  fill(style, x, y, width, height) {
    if (style !== this.style) this.pen.fillStyle = this.style = style;
    this.pen.fillRect(x, y, width, height);
  }

  paintValues(process, y) {
    const { colours, film } = this, { present } = this.graph.vertices[process];
    const top = Math.round(y), height = Math.round(y + this.height) - top;
    if (!height) return;
    const cuts = [...colours.histories[process].frames, ...present, ...film.goals.map((frame) => frame + 1)];
    this.stretches(cuts.sort((a, b) => a - b), (frame, x, width) => {
      if (!width) return;
      if (!isOn(present, frame)) {
        this.fill(this.inks.gone, x, top, width, height);
        for (let dash = x; dash < x + width - 4; dash += 8) this.fill(this.inks.line, dash, top + (height >> 1), 4, 1);
        return;
      }
      const value = colours.at(process, frame), text = clipped(colours.brief(value), 5);
      this.fill(colours.shade(value), x, top, width, height);
      if (this.hatch && !colours.isFinal(process, frame)) this.fill(this.hatch, x, top, width, height);
      if (!colours.isSet && height >= 11 && width >= 7 * text.length + 2 * this.width + 8) {
        this.written.push([text, x + width / 2, top + height / 2 + 1]);
      }
    });
  }

  paintEnabled(process, y) {
    const height = this.height * (this.height < 2 ? 0.8 : 0.5), { flips } = this.film.processes[process];
    this.stretches(flips, (frame, x, width) => {
      if (isOn(flips, frame)) this.fill(this.inks.ready, x, y + (this.height - height) / 2, Math.max(width, 0.5), height);
    });
  }

  paintMoves(process, y) {
    const { film } = this, [from, to] = this.frames, { frames, actions } = film.processes[process];
    // Where many moves share a pixel, fainter marks let their density show.
    const least = Math.max(0.4, Math.min(1.5, 150 / Math.sqrt(this.changes)));
    const width = Math.max(least, Math.min(6, this.width * 0.6)), height = Math.max(least, this.height * 0.8);
    for (let i = countUpTo(frames, Math.max(from - 1, 0)); frames[i] <= to; i++) {
      if (film.eventAt.has(frames[i]) || film.lied(process, frames[i])) continue;
      if (this.action !== null && actions[i] !== this.action) continue;
      this.fill(this.inks.ink, this.left(frames[i]) + (this.width - width) / 2, y + (this.height - height) / 2, width, height);
    }
  }

  paintEvents() {
    const { pen, film, order: { rows } } = this, [from, to] = this.frames;
    const rowOf = new Map(rows.map((process, row) => [process, row]));
    const mark = (frame, processes, outline) => {
      if (frame < from || frame > to) return;
      for (const process of processes) {
        pen.save();
        pen.translate(this.left(frame) + this.width / 2, (rowOf.get(process) + 0.5) * this.height);
        pen.stroke(outline);
        pen.restore();
      }
    };
    const hit = new Path2D(cross(0, 0, 4)), diamond = new Path2D("M-3 0L0 -3L3 0L0 3Z");
    for (const { frame, type } of film.milestones.length > MOST_LINES ? [] : film.milestones) {
      if (frame < from || frame > to || !["fault", "silence"].includes(type)) continue;
      const x = Math.floor(this.left(frame) + this.width / 2);
      if (type === "fault") this.fill(this.inks.fault, x, 0, 1, this.canvas.clientHeight);
      else for (let y = 0; y < this.canvas.clientHeight; y += 4) this.fill(this.inks.mover, x, y, 1, 2);
    }
    Object.assign(pen, { strokeStyle: this.inks.fault, lineWidth: 1.5 });
    for (const [frame, liars] of Object.entries(film.liars)) mark(Number(frame), liars, diamond);
    pen.lineWidth = 2.5;
    for (const fault of film.faults) mark(fault.frame, fault.everyone ? [] : fault.victims, hit);
  }

  /** The chain of causes, as a line through its moves. It has a rim, to stand out from any shade. */
  paintChain() {
    const { pen, chain, order: { rows } } = this, line = new Path2D(), dots = new Path2D();
    for (const { process, frame } of chain) {
      const x = this.left(frame) + this.width / 2, y = (rows.indexOf(process) + 0.5) * this.height;
      line.lineTo(x, y);
      dots.moveTo(x + 2, y);
      dots.arc(x, y, 2, 0, 2 * Math.PI);
    }
    for (const [strokeStyle, rim] of [[this.inks.paper, 3], [this.inks.cause, 0]]) {
      Object.assign(pen, { strokeStyle, lineJoin: "round", lineWidth: 2.5 + rim }).stroke(line);
      Object.assign(pen, { lineWidth: 4.5 + rim }).stroke(dots);
    }
  }

  /** Names if each row has room for one, and else distances, or as many names as fit. */
  paintNames() {
    const { pen, height, order: { rows, hops } } = this, bottom = this.canvas.clientHeight;
    pen.clearRect(0, 0, GUTTER - 1, bottom);
    Object.assign(pen, { font: "11px system-ui, sans-serif", textAlign: "right", textBaseline: "top" });
    let free = 0;
    rows.forEach((process, row) => {
      const y = row * height, isFurther = hops && hops[row] !== hops[row - 1], byHops = hops && height < 10;
      if (y < free || y + 10 > bottom + 1 || (byHops && !isFurther)) return;
      if (isFurther) this.fill(this.inks.line, 0, Math.round(y), GUTTER, 1);
      const distance = hops?.[row] === undefined ? "apart" : `${hops[row]} hop${hops[row] === 1 ? "" : "s"}`;
      pen.fillStyle = this.style = this.inks.soft;
      const text = byHops ? distance : clipped(this.graph.vertices[process].name, 11);
      pen.fillText(text, GUTTER - 6, y + Math.max(byHops ? 2 : 0, (height - 10) / 2), GUTTER - 6);
      free = y + (height < 10 ? 13 : 0);
    });
  }
}

function hatching(colour) {
  const tile = Object.assign(document.createElement("canvas"), { width: 5, height: 5 }), pen = tile.getContext("2d");
  Object.assign(pen, { fillStyle: colour, globalAlpha: 0.63 });
  for (let i = 0; i < 5; i++) pen.fillRect(i, 4 - i, 1, 1);
  return tile;
}
