// The controls, and the start of the page.

const SECONDS_FOR_A_WHOLE_RUN = 30;
const SLOWEST_FRAMES_A_SECOND = 3;

class Player {
  constructor({ graph, story, film }) {
    Object.assign(this, { graph, story, film: new Film(film), frame: 0, since: 0, selected: null });
    // The frame that the last one equals, if the run ends in a cycle. Playing goes round from there.
    this.loop = story.loopsAfter === null ? null : countUpTo(film.moves, story.loopsAfter) - 1;
    this.tell();
    const seek = (frame) => { this.pause(); this.go(frame); };
    this.timeline = new Timeline(this.film, story, seek);
    const select = (process) => this.select(process);
    this.view = new GraphView(graph, this.film, select);
    this.spaceTime = new SpaceTime(graph, this.film, seek, select);
    this.offerChoices();
    this.listen(seek);
    // A failure opens on its evidence, and a success at its start.
    this.go(story.verdict === "stabilized" ? 0 : this.film.last);
    this.view.fit();
  }

  offerChoices() {
    const { film, graph, story } = this, paths = [...new Set([story.output, ...film.paths])];
    const offer = (id, texts, first, choose) => {
      for (const text of texts) add(byId(id), "option", {}, text);
      choose(byId(id).selectedIndex = first);
      byId(id).addEventListener("change", (event) => {
        choose(event.target.selectedIndex);
        drawLegend(this);
        this.draw();
      });
    };
    offer("colours", paths, 0, (index) => { this.colours = new Track(film, paths[index], story.silent); });
    // One entry of a map is only a part of the picture, so it is drawn only when asked for.
    offer("pointers", ["none", ...film.pointers], film.pointers[0]?.includes("[") === false ? 1 : 0, (index) => {
      this.pointers = index ? new Track(film, film.pointers[index - 1], false) : null;
    });
    offer("order", graph.orders.map((order) => order.name), 0, (index) => { this.order = graph.orders[index]; });
    // Where everybody always moves, only the kind of move tells anything.
    const actions = film.actionsByRarity(), isBusy = film.enabled.every((count) => count > 0.9 * graph.vertices.length);
    const kinds = [null, ...actions], names = ["all", ...actions.map((action) => film.texts[action])];
    offer("action", names, isBusy && actions.length > 1 ? 1 : 0, (index) => { this.action = kinds[index]; });
    byId("action").hidden = !actions.length;
    byId("with-enabled").checked = !isBusy;
    byId("pointers").parentElement.hidden = !film.pointers.length;
    byId("key-final").hidden = !story.silent;
    byId("key-fault").hidden = film.events.length === film.silences.length;
    byId("key-lie").hidden = !Object.keys(film.liars).length;
    byId("key-absent").hidden = graph.vertices.every(({ present }) => isAlwaysOn(present));
    drawLegend(this);
  }

  tell() {
    const { story, graph, film } = this;
    byId("verdict").className = story.verdict;
    for (const id of ["verdict", "headline", "setting"]) byId(id).textContent = story[id];
    for (const word of story.command.split(/(?<= )/)) add(byId("command"), "span", {}, word);
    byId("scenario").href = URL.createObjectURL(new Blob([story.scenario], { type: "text/plain" }));
    const thinned = `The run is long, so it is thinned: a frame holds up to ${number(film.stride)} moves.`;
    for (const note of [...(film.stride > 1 ? [thinned] : []), ...story.notes]) add(byId("notes"), "li", {}, note);
    byId("violation").hidden = !graph.offenders.length && !story.details.length;
    byId("evidence").textContent = story.details.join("\n");
    for (const process of graph.offenders.slice(0, 60)) {
      const wanted = story.expected[process], name = titled(graph.vertices[process]);
      const wrong = wanted !== undefined && wanted !== film.output(process, film.last);
      const advice = story.isSet ? (wanted === "true" ? "in" : "out") : wanted;
      add(byId("offenders"), "button", {}, wrong ? `${name}: expected ${advice}` : name)
        .addEventListener("click", () => this.select(process));
    }
    for (const text of ["none", ...graph.vertices.map(titled)]) add(byId("process"), "option", {}, text);
    byId("copies").hidden = !Object.keys(film.stale).length;
    byId("scrub").max = film.steps.length - 1;
  }

  listen(seek) {
    const byRound = () => byId("unit").value === "round";
    const toEvent = (direction) => seek(this.film.next(this.film.eventFrames, this.frame, direction));
    const step = (direction, rounds = byRound()) => { this.pause(); this.step(direction, rounds); };
    const actions = {
      first: () => seek(0),
      last: () => seek(this.film.last),
      back: (rounds) => step(-1, rounds),
      forward: (rounds) => step(1, rounds),
      play: () => (this.playing ? this.pause() : this.play()),
    };
    for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", () => action());
    const keys = {
      Home: actions.first, End: actions.last, ArrowLeft: actions.back, ArrowRight: actions.forward,
      " ": actions.play, "[": () => toEvent(-1), "]": () => toEvent(1), Escape: () => this.select(null),
    };
    document.addEventListener("keydown", (event) => {
      if (!keys[event.key] || event.metaKey || (event.ctrlKey !== event.altKey)) return;
      if (event.key === " " && event.target.type === "checkbox") return;
      event.preventDefault();
      keys[event.key](event.shiftKey || byRound());
    });
    byId("scrub").addEventListener("input", (event) => {
      const frame = this.film.steps[event.target.value];
      seek(byRound() ? this.film.next(this.film.roundEnds, frame - 1, 1) : frame);
    });
    byId("unit").addEventListener("change", () => this.go(this.frame));
    byId("process").addEventListener("change", (event) =>
      this.select(event.target.selectedIndex ? event.target.selectedIndex - 1 : null));
  }

  step(direction, byRound) {
    this.go(byRound ? this.film.next(this.film.roundEnds, this.frame, direction) : this.frame + direction, byRound);
  }

  play() {
    if (this.frame === this.film.last) this.go(0);
    byId("play").textContent = "Pause";
    let then = null, owed = 0;
    const tick = (now) => {
      const { film } = this, byRound = byId("unit").value === "round";
      const stops = byRound ? film.roundEnds.length : film.last, from = this.frame;
      const rate = Math.max(SLOWEST_FRAMES_A_SECOND, stops / SECONDS_FOR_A_WHOLE_RUN) * byId("speed").value;
      owed += (rate * Math.min(now - (then ?? now), 200)) / 1000;
      then = now;
      let target = from;
      for (; owed >= 1 && target < film.last; owed--) {
        target = byRound ? film.next(film.roundEnds, target, 1) : target + 1;
        // Linger on a fault or a silence.
        if (film.eventAt.has(target) && film.events.length < 40) owed = 1 - 0.6 * rate / byId("speed").value;
      }
      if (target !== from) this.go(target, byRound, from);
      if (from === film.last && owed >= 1 && this.loop !== null) {
        owed = 0;
        this.go(this.loop + 1);
      }
      if (target === film.last && this.loop === null) this.pause();
      else this.playing = requestAnimationFrame(tick);
    };
    this.playing = requestAnimationFrame(tick);
  }

  pause() {
    cancelAnimationFrame(this.playing);
    this.playing = null;
    byId("play").textContent = "Play";
  }

  select(process) {
    this.selected = process;
    byId("process").selectedIndex = process === null ? 0 : process + 1;
    this.draw();
  }

  go(frame, byRound = byId("unit").value === "round", since = null) {
    const { film } = this;
    this.frame = Math.max(0, Math.min(film.last, frame));
    this.since = since ?? (byRound ? film.next(film.roundEnds, this.frame, -1) : this.frame - 1);
    if (film.eventAt.has(this.frame) || this.frame === 0) this.since = this.frame;
    this.draw();
  }

  draw() {
    const { film, frame } = this;
    this.view.show(this);
    this.spaceTime.show(this);
    this.timeline.show(frame);
    inspect(this);
    byId("scrub").value = film.stepOf(frame);
    byId("position").textContent =
      `move ${number(film.moves[frame])} of ${number(film.moves[film.last])} · ` +
      `round ${number(film.rounds[frame])} · ${number(film.enabled[frame])} enabled`;
    byId("moment").className = film.eventAt.get(frame)?.type ?? "";
    byId("moment").textContent = this.caption();
    byId("copies").textContent = byId("copies").title = this.staleCopies();
  }

  staleCopies() {
    const name = (process) => clipped(this.graph.vertices[process].name, 24);
    return (this.film.stale[this.frame] ?? []).map(([holder, sender, missed]) =>
      `${name(holder)}'s copy of ${name(sender)} is stale${missed && `: it has not seen ${missed}`}.`).join(" ");
  }

  caption() {
    const { film, frame, graph, story } = this, event = film.eventAt.get(frame);
    const named = (processes) => processes.length > 5
      ? `${number(processes.length)} processes`
      : (processes.length > 1 ? "processes " : "process ") +
        processes.map((process) => clipped(graph.vertices[process].name, 24)).join(", ");
    if (event?.type === "fault") return `Fault: ${event.kind} hits ${named(event.victims)}`;
    if (event) return story.silent ? "Silent, and legitimate" : "Legitimate, and closure has held";
    const end = this.loop === null ? `. The run ends: ${story.verdict}`
      : `. The loop closes: back to ${story.loopsAfter ? `move ${number(story.loopsAfter)}` : "the start"}`;
    const ending = frame === film.last ? end : frame === this.loop ? ". The loop begins here" : "";
    if (frame === 0) return `The start${ending}`;
    const together = film.midstep.has(frame) && film.stride === 1 ? ", at once with the next" : "";
    const [movers, liars] = ["mover", "liar"].map((deed) =>
      [...graph.vertices.keys()].filter((process) => film.deed(process, this.since, frame) === deed));
    const action = movers.length === 1 && film.action(movers[0], frame);
    const deeds = [
      movers.length && `${named(movers)} moved${action ? ` by ${action}` : ""}${together}`,
      liars.length && `${named(liars)} told a lie`,
    ];
    return deeds.filter(Boolean).join("; ").replace(/^p/, "P") + ending;
  }
}

async function start() {
  const packed = Uint8Array.from(atob(byId("data").textContent), (character) => character.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
  new Player(await new Response(stream).json());
  document.body.dataset.ready = "true";
}

start().catch((error) => {
  byId("headline").textContent = `This page cannot be shown: ${error.message}`;
  throw error;
});
