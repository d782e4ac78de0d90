// Questions about the recorded run. Nothing here touches the document.

const ABSENT = -1;

/** How many entries of a sorted list are at most `value`. */
function countUpTo(sorted, value) {
  let low = 0, high = sorted.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] <= value) low = middle + 1; else high = middle;
  }
  return low;
}

/** Whether something that appears and vanishes at the frames `flips` is there. */
const isOn = (flips, frame) => countUpTo(flips, frame) % 2 === 1;
const isAlwaysOn = (flips) => flips.length === 1 && flips[0] === 0;

class Film {
  constructor(data) {
    Object.assign(this, data);
    this.last = this.moves.length - 1;
    this.eventAt = new Map(this.events.map((event) => [event.frame, event]));
    this.eventFrames = [0, ...this.eventAt.keys(), this.last];
    this.midstep = new Set(this.midstep);
    this.silences = this.events.filter((event) => event.type === "silence").map((event) => event.frame);
    // The last frame of each step. Thinned frames hide most ends of steps, but not those of rounds.
    this.steps = [...this.moves.keys()].filter((frame) =>
      !this.midstep.has(frame) || this.rounds[frame] !== this.rounds[frame + 1]);
    this.roundEnds = [...this.moves.keys()].filter((frame) =>
      frame === 0 || this.rounds[frame] !== this.rounds[frame + 1] ||
      this.eventAt.has(frame) || this.eventAt.get(frame + 1)?.type === "fault");
  }

  /** The nearest of `stops` after `frame`, or before it if `direction` is negative. */
  next(stops, frame, direction) {
    const index = direction > 0 ? countUpTo(stops, frame) : countUpTo(stops, frame - 1) - 1;
    return stops[index] ?? frame;
  }

  stepOf(frame) {
    return countUpTo(this.steps, frame - 1);
  }

  /** The frame whose values count as final: the next silence, or else the end. */
  goal(frame) {
    return this.silences[countUpTo(this.silences, frame - 1)] ?? this.last;
  }

  lied(process, frame) {
    return this.liars[frame]?.includes(process) ?? false;
  }

  latest(process, frame) {
    return countUpTo(this.processes[process].frames, frame) - 1;
  }

  output(process, frame) {
    return this.texts[this.processes[process].outputs[this.latest(process, frame)]];
  }

  /** The name of a process's latest move, if the rule gave it one. */
  action(process, frame) {
    return this.texts[this.processes[process].actions[this.latest(process, frame)]];
  }

  /** The names of moves, as indices in `texts`, the rarest first. */
  actionsByRarity() {
    const counts = new Map();
    for (const { actions } of this.processes) {
      for (const action of actions) if (action !== ABSENT) counts.set(action, (counts.get(action) ?? 0) + 1);
    }
    return [...counts.keys()].sort((a, b) => counts.get(a) - counts.get(b));
  }

  isEnabled(process, frame) {
    return isOn(this.processes[process].flips, frame);
  }

  /** What a process last did after the frame `since`: "mover", "liar", or nothing. */
  deed(process, since, frame) {
    const at = this.processes[process].frames[this.latest(process, frame)];
    return at > since && !this.eventAt.has(at) && (this.lied(process, at) ? "liar" : "mover");
  }

  /** The victims of the faults since the last silence. */
  victims(frame) {
    const found = new Set();
    for (const event of this.events) {
      if (event.frame > frame) break;
      if (event.type === "silence") found.clear();
      // A lasting fault on every link would mark everyone, and hide the other victims.
      if (event.frame === frame || event.victims.length < this.processes.length) {
        event.victims.forEach((victim) => found.add(victim));
      }
    }
    return found;
  }

  /** A process's registers at a frame, and before its latest change, each by path. */
  registers(process, frame) {
    const history = this.processes[process], latest = this.latest(process, frame);
    const now = new Map();
    const apply = (changes) => {
      for (let i = 0; i < changes.length; i += 2) {
        const path = this.texts[changes[i]];
        if (changes[i + 1] < 0) now.delete(path); else now.set(path, this.texts[changes[i + 1]]);
      }
    };
    let before = new Map();
    for (let entry = 0; entry <= latest; entry++) {
      apply(history.skipped[entry]);
      if (entry === latest) before = new Map(now);
      apply(history.changes[entry]);
    }
    return { now, before, changedAt: history.frames[latest] };
  }
}
