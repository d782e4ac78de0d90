// Questions about the links. A value on a link is the frame in which its sender wrote it, or else,
// as a negative number, a place among the values that were made up.

const HELD = "held";
const SUSPECTED = "suspected";

const unfolded = ([frame, copy, unread, arrived, more, read, lost]) => ({ frame, copy, unread, arrived, more, read, lost });

class Traffic {
  constructor(graph, film) {
    this.film = film;
    this.links = graph.edges.flatMap(([a, b, present]) => [{ from: a, to: b, present }, { from: b, to: a, present }]);
    this.links.forEach((link, place) => Object.assign(link, { place, states: film.links?.[place] ?? [] }));
  }

  /** The links that exist in a frame, each with its state if that was recorded. */
  at(frame) {
    if (frame !== this.frame) {
      const hindrances = this.film.hindrances.filter(({ flips }) => isOn(flips, frame));
      const present = this.film.links || hindrances.length ? this.links.filter((link) => isOn(link.present, frame)) : [];
      this.frame = frame;
      this.now = present.map((link) => ({
        ...link,
        ...this.state(link, frame),
        hindrances: hindrances.filter(({ links }) => links?.includes(link.place) ?? true),
      }));
    }
    return this.now;
  }

  /** What was read or lost belongs only to the frame in which that happened. */
  state({ states }, frame) {
    const latest = states[countUpTo(states, frame, ([since]) => since) - 1];
    const state = unfolded(latest ?? [frame, null, [], 0, 0, [], 0]);
    return state.frame === frame ? state : { ...state, read: [], lost: 0 };
  }

  /** The links whose receivers have dropped their senders. */
  suspected(frame) {
    return this.at(frame).filter(({ hindrances }) => hindrances.some(({ kind }) => kind === SUSPECTED));
  }

  inFlight(frame) {
    return this.at(frame).reduce((sum, { unread, more }) => sum + unread.length + more, 0);
  }

  /** The links whose copies the frame's mover used though they were stale; at the start, all stale ones. */
  stale(frame) {
    if (frame === 0) return this.at(0).filter(({ copy }) => copy < 0);
    const { film } = this, senders = film.stale[frame] ?? [];
    const isUsed = ({ from, to }) => senders.includes(from) && film.deed(to, frame - 1, frame);
    return senders.length ? this.links.filter(isUsed).map((link) => ({ ...link, ...this.state(link, frame) })) : [];
  }

  registers(sender, value) {
    const { film } = this;
    return value < 0 ? film.apply(new Map(), film.madeUp[~value]) : film.registers(sender, value).now;
  }

  /** What a value on a link holds in the register of a track. */
  text(track, sender, value) {
    return value < 0 ? this.registers(sender, value).get(track.path) ?? "" : track.text(track.at(sender, value));
  }
}
