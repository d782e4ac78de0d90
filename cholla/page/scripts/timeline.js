// The number of enabled processes over the run, with the faults and silences.

const MOST_MARKS = 300;

class Timeline {
  constructor(film, story, seek) {
    const restName = story.silent ? "silence" : "closure held";
    this.film = film;
    this.drawCurve();
    const element = byId("timeline");
    const follow = (event) => {
      if (!event.buttons || event.target.closest("button")) return;
      const { left, width } = element.getBoundingClientRect();
      const step = Math.floor(((event.clientX - left) / width) * film.steps.length);
      seek(film.steps[Math.max(step, 0)] ?? film.last);
    };
    element.addEventListener("pointerdown", follow);
    element.addEventListener("pointermove", follow);
    const every = Math.ceil(film.events.length / MOST_MARKS);
    film.events.forEach((event, index) => {
      if (index % every) return;
      const isFault = event.type === "fault", name = isFault ? event.kind : restName;
      const mark = add(element, "div", { class: `mark ${event.type}` });
      mark.style.left = this.place(event.frame);
      // A label extends to the right of a fault and to the left of a silence, if there is room.
      const beside = film.events[index + (isFault ? 1 : -1)]?.frame ?? (isFault ? film.last : 0);
      const roomy = Math.abs(this.share(beside) - this.share(event.frame)) > 0.15;
      const sign = isFault ? "▼" : "●";
      const text = !roomy ? sign : isFault ? `${sign} ${name}` : `${name} ${sign}`;
      const title = `${name} after move ${film.moves[event.frame]}`;
      add(mark, "button", { title, "aria-label": title }, text)
        .addEventListener("click", () => seek(event.frame));
    });
    if (story.verdict !== "stabilized") {
      const mark = add(element, "div", { class: "mark verdict" });
      mark.style.left = "100%";
      add(mark, "button", {}, `${story.verdict} ✕`).addEventListener("click", () => seek(film.last));
    }
  }

  /** Steps are evenly spaced, as in the space-time view. */
  share(frame) {
    return (this.film.stepOf(frame) + 0.5) / this.film.steps.length;
  }

  place(frame) {
    return `${100 * this.share(frame)}%`;
  }

  drawCurve() {
    const { enabled, steps: ends } = this.film, columns = new Map();
    const highest = enabled.reduce((a, b) => Math.max(a, b));
    ends.forEach((frame, step) => {
      const x = Math.round((1000 * step) / ends.length), count = enabled[frame];
      columns.set(x, Math.max(count, columns.get(x) ?? 0));
    });
    const steps = [...columns].map(([x, count]) => `H${x}V${100 - (96 * count) / (highest || 1)}`);
    byId("curve").setAttribute("d", `M0 100${steps.join("")}H1000V100Z`);
    byId("scale").textContent = `enabled processes, at most ${number(highest)}`;
  }

  show(frame) {
    byId("cursor").style.left = this.place(frame);
  }
}
