// The lines above the graph, which say what happens in a frame. They wrap, and are never cut off.

const MOST_NAMED = 8;
const MOST_VICTIMS = 24;

class Caption {
  constructor({ graph, story, film, traffic, offenders }, select) {
    Object.assign(this, { graph, story, film, traffic, offenders, select });
  }

  name(process) {
    return clipped(this.graph.vertices[process].name, 24);
  }

  named(processes, most = MOST_NAMED) {
    return `process${processes.length > 1 ? "es" : ""} ${listed(processes.map((each) => this.name(each)), most)}`;
  }

  /** Those who did so since the frame `since`, the offenders first. */
  doers(deed, { since, frame }) {
    return [...this.graph.vertices.keys()].filter((process) => this.film.deed(process, since, frame) === deed)
      .sort((a, b) => this.offenders.has(b) - this.offenders.has(a));
  }

  show(state) {
    const { film } = this, { frame } = state, event = film.eventAt.get(frame);
    const isFailing = frame === film.last && film.failsInStep && film.stride === 1;
    byId("moment").className = event?.victims ? "fault" : "";
    byId("moment").textContent = [this.happening(state, event, isFailing), this.ending(frame)].filter(Boolean).join(". ");
    refill(byId("detail"), (detail) => {
      if (event?.victims && !event.everyone) this.offerVictims(detail, event.victims);
      else if (isFailing) add(detail, "span", {}, this.restOfTheStep(state));
      else add(detail, "span", {}, this.onTheLinks(frame));
      add(detail, "span", { id: "staleness" }, this.staleCopies(frame));
    });
  }

  happening(state, event, isFailing) {
    const { film, story } = this, { frame } = state;
    if (frame === 0) return "The start";
    if (event?.type === "silence") return story.silent ? "Silent, and legitimate" : "Legitimate, and closure has held";
    if (event) return event.caption;
    const [movers, liars] = ["mover", "liar"].map((deed) => this.doers(deed, state));
    if (isFailing && movers.length) {
      const others = movers.length > 1 ? `, at once with ${this.named(movers.slice(1))}` : "";
      return `Process ${this.change(movers[0], frame)}${others}`;
    }
    const together = film.isLockstep && film.midstep.has(frame) && film.stride === 1 ? ", at once with the next" : "";
    const action = movers.length === 1 && film.action(movers[0], frame);
    return capitalized([
      movers.length && `${this.named(movers, 5)} moved${action ? ` by ${action}` : ""}${together}`,
      liars.length && `${this.named(liars, 5)} told a lie`,
    ].filter(Boolean).join("; "));
  }

  ending(frame) {
    const { film, story } = this;
    if (frame !== film.last) return frame === film.loop ? "The loop begins here" : "";
    if (film.loop === null) return story.verdict === "stabilized" ? "" : `The run ends: ${story.verdict}`;
    return `The loop closes: back to ${story.loopsAfter ? `move ${number(story.loopsAfter)}` : "the start"}`;
  }

  change(process, frame) {
    const action = this.film.action(process, frame), changes = this.film.changes(process, frame);
    return `${this.name(process)} changed ${briefly(changes) || "nothing"}${action ? ` by ${action}` : ""}`;
  }

  restOfTheStep(state) {
    const others = this.doers("mover", state).slice(1);
    const told = others.map((process, place) => place < MOST_NAMED && this.change(process, state.frame));
    return others.length ? `In the same step, ${listed(told, MOST_NAMED, "; ")}. ` : "";
  }

  offerVictims(detail, victims) {
    for (const victim of victims.slice(0, MOST_VICTIMS)) {
      addButton(detail, this.name(victim), () => this.select(victim), { "data-key": victim, class: "victim" });
    }
    if (victims.length > MOST_VICTIMS) add(detail, "span", {}, `and ${number(victims.length - MOST_VICTIMS)} more`);
  }

  onTheLinks(frame) {
    const links = this.traffic.at(frame), read = links.filter((link) => link.read.length);
    if (frame === 0) return this.traffic.inFlight(0) ? `In flight: ${counted(this.traffic.inFlight(0), "update")}. ` : "";
    const told = (some) => listed(some.map(({ from, to }) => `${this.name(from)} → ${this.name(to)}`), 5);
    const lost = links.filter((link) => link.lost);
    return (read.length ? `Delivered and read: ${told(read)}. ` : "") + (lost.length ? `Lost: ${told(lost)}. ` : "");
  }

  /** The first stale copy is told in full. The inspector has the others. */
  staleCopies(frame) {
    const { film, traffic } = this, [first, ...others] = traffic.stale(frame);
    if (!first) return "";
    const whose = ({ from, to }) => `${this.name(to)}'s copy of ${this.name(from)}`;
    const truth = film.registers(first.from, Math.max(film.beforeStep(frame), 0)).now;
    const missed = first.copy === null ? "" : briefly(changesBetween(traffic.registers(first.from, first.copy), truth));
    const rest = others.length ? ` So ${others.length > 1 ? "are" : "is"} ${listed(others.map(whose), 3)}.` : "";
    return `${whose(first)} is stale${missed && `: it has not seen ${missed}`}.${rest}`;
  }
}

function briefly(changes) {
  return listed(changes.map((change) => clipped(change, 60)), changes.join().length > 60 ? 1 : 3);
}
