// What is shown now, the controls that change it, and the start of the page.

const SECONDS_FOR_A_WHOLE_RUN = 30;
const SLOWEST_FRAMES_A_SECOND = 3;

/** Each part of the page is made from the player, and is given it again in `show`. */
class Player {
  constructor({ graph, story, film: data }) {
    const film = new Film(data, story), offenders = new Set(story.verdict === "violated" ? story.named : []);
    Object.assign(this, { graph, story, film, offenders, traffic: new Traffic(graph, film) });
    Object.assign(this, { frame: 0, since: 0, selected: null, chain: [] });
    const seek = (frame) => this.seek(frame), select = (process) => this.select(process);
    // On a phone, the graph may have been scrolled out of sight.
    const reveal = (process) => {
      select(process);
      byId("stage").scrollIntoView({ block: "nearest" });
    };
    summarize(this, reveal);
    this.view = new GraphView(this, reveal);
    this.parts = [
      new Timeline(this, seek), new Caption(this, reveal), new Inspector(this, (question) => this.ask(question)),
      this.view, new SpaceTime(this, seek, select),
    ];
    this.offerChoices();
    this.listen();
    // A failure opens on its evidence, and a success at its start.
    this.go(story.verdict === "stabilized" ? 0 : film.last);
    this.view.camera.begin();
  }

  get isByRound() {
    return byId("unit").value === "round";
  }

  offerChoices() {
    const { film, graph, story } = this, paths = [...new Set([story.output, ...film.paths])];
    const offer = (id, texts, first, choose) => {
      for (const text of texts) add(byId(id), "option", {}, text);
      choose(byId(id).selectedIndex = first);
      byId(id).addEventListener("change", (event) => {
        choose(event.target.selectedIndex);
        this.restyle();
      });
    };
    offer("colours", paths, 0, (index) => { this.colours = new Track(film, paths[index]); });
    // One entry of a map is only a part of the picture, so it is drawn only when asked for.
    offer("pointers", ["none", ...film.pointers], film.pointers[0]?.includes("[") === false ? 1 : 0, (index) => {
      this.pointers = index ? new Track(film, film.pointers[index - 1]) : null;
    });
    offer("order", graph.orders.map((order) => order.name), 0, (index) => { this.order = graph.orders[index]; });
    // Where everybody always moves, only the kind of move tells anything.
    const actions = film.actionsByRarity(), isBusy = film.enabled.every((count) => count > 0.9 * graph.vertices.length);
    const kinds = [null, ...actions], names = ["all", ...actions.map((action) => film.texts[action])];
    offer("action", names, isBusy && actions.length > 1 ? 1 : 0, (index) => { this.action = kinds[index]; });
    byId("action").hidden = !actions.length;
    byId("with-enabled").checked = !isBusy;
    byId("pointers").parentElement.hidden = !film.pointers.length;
    byId("with-updates").parentElement.hidden = !film.links;
    byId("key-final").hidden = !film.goals.length;
    byId("key-fault").hidden = !film.faults.length;
    byId("key-lie").hidden = !Object.keys(film.liars).length;
    byId("key-absent").hidden = graph.vertices.every(({ present }) => isAlwaysOn(present));
    byId("scrub").max = film.steps.length - 1;
    drawLegend(this);
  }

  listen() {
    const { film } = this, buttons = {
      first: () => this.seek(0), back: () => this.step(-1), play: () => this.toggle(),
      forward: () => this.step(1), last: () => this.seek(film.last),
      close: () => this.select(null), "close-why": () => this.dismiss(),
    };
    for (const [id, action] of Object.entries(buttons)) byId(id).addEventListener("click", action);
    byId("scrub").addEventListener("input", (event) => {
      const frame = film.steps[event.target.value], isBack = frame < this.frame;
      this.seek(this.isByRound ? film.next(film.roundEnds, isBack ? frame + 1 : frame - 1, isBack ? -1 : 1) : frame);
    });
    byId("unit").addEventListener("change", () => this.go(this.frame));
    byId("process").addEventListener("change", ({ target }) => this.select(target.selectedIndex ? target.selectedIndex - 1 : null));
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.restyle());
    listenToKeys(this);
  }

  restyle() {
    this.colours.chooseShades();
    drawLegend(this);
    this.draw();
  }

  seek(frame) {
    this.pause();
    this.go(frame);
  }

  toEvent(direction) {
    this.seek(this.film.next(this.film.eventFrames, this.frame, direction));
  }

  step(direction, byRound = this.isByRound) {
    this.pause();
    this.go(byRound ? this.film.next(this.film.roundEnds, this.frame, direction) : this.frame + direction, byRound);
  }

  toggle() {
    if (this.playing) this.pause(); else this.play();
  }

  /** If the run ends in a cycle, playing goes round it. */
  play() {
    if (this.frame === this.film.last) this.go(0);
    byId("play").textContent = "Pause";
    let then = null, owed = 0;
    const tick = (now) => {
      const { film, isByRound } = this;
      const stops = isByRound ? film.roundEnds.length : film.last, from = this.frame;
      const rate = Math.max(SLOWEST_FRAMES_A_SECOND, stops / SECONDS_FOR_A_WHOLE_RUN) * byId("speed").value;
      owed += (rate * Math.min(now - (then ?? now), 200)) / 1000;
      then = now;
      let target = from;
      for (; owed >= 1 && target < film.last; owed--) {
        target = isByRound ? film.next(film.roundEnds, target, 1) : target + 1;
        // Linger on a fault or a silence.
        if (film.eventAt.has(target) && film.events.length < 40) owed = 1 - 0.6 * rate / byId("speed").value;
      }
      if (target !== from) this.go(target, isByRound, from);
      if (from === film.last && owed >= 1 && film.loop !== null) {
        owed = 0;
        this.go(film.loop + 1);
      }
      if (target === film.last && film.loop === null) this.pause();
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
    if (process === null) this.forgetTheQuestion();
    this.draw();
    if (process !== null) this.view.centre([process]);
  }

  async ask(question) {
    this.pause();
    const causes = await (this.causes ??= Causes.load(this.graph, this.film));
    this.chain = causes?.chain(question.process, question.frame, question.path) ?? [];
    this.draw();
    this.view.centre(this.chain.map(({ process }) => process));
    explain(this, question, causes, this.chain, ({ process, frame }) => {
      this.selected = process;
      this.seek(frame);
    });
  }

  forgetTheQuestion() {
    this.chain = [];
    byId("why").hidden = true;
  }

  /** Closes the chain of causes if one is open, and else the inspector. */
  dismiss() {
    if (byId("why").hidden) this.selected = null;
    this.forgetTheQuestion();
    this.draw();
  }

  /** Those who moved after the frame `since` are marked. A step that fails is marked as a whole. */
  go(target, byRound = this.isByRound, since = null) {
    const { film } = this, frame = this.frame = Math.max(0, Math.min(film.last, target));
    if (film.eventAt.has(frame) || frame === 0) this.since = frame;
    else if (frame === film.last && film.failsInStep && film.stride === 1) this.since = film.beforeStep(frame);
    else this.since = since ?? (byRound ? film.next(film.roundEnds, frame, -1) : frame - 1);
    this.draw();
  }

  draw() {
    const { film, frame } = this;
    for (const part of this.parts) part.show(this);
    byId("scrub").value = film.stepOf(frame);
    byId("position").textContent = [
      `move ${number(film.moves[frame])} of ${number(film.moves[film.last])}`,
      `round ${number(film.rounds[frame])}`,
      `${number(film.enabled[frame])} enabled`,
      ...(film.links ? [`${number(this.traffic.inFlight(frame))} in flight`] : []),
    ].join(" · ");
  }
}

async function start() {
  new Player(await unpacked("data"));
  document.body.dataset.ready = "true";
}

start().catch((error) => {
  byId("headline").textContent = `This page cannot be shown: ${error.message}`;
  throw error;
});
