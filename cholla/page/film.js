// Questions about the recorded run. Nothing here touches the document.

/** How many entries of a sorted list are at most `value`. */
function countUpTo(sorted, value) {
  let low = 0, high = sorted.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] <= value) low = middle + 1; else high = middle;
  }
  return low;
}

class Film {
  constructor(data) {
    Object.assign(this, data);
    this.last = this.moves.length - 1;
    this.eventAt = new Map(this.events.map((event) => [event.frame, event]));
    this.eventFrames = [0, ...this.eventAt.keys(), this.last];
    this.midstep = new Set(this.midstep);
    this.roundEnds = [...this.moves.keys()].filter((frame) =>
      frame === 0 || this.rounds[frame] !== this.rounds[frame + 1] ||
      this.eventAt.has(frame) || this.eventAt.get(frame + 1)?.type === "fault");
  }

  /** The nearest of `stops` after `frame`, or before it if `direction` is negative. */
  next(stops, frame, direction) {
    const index = direction > 0 ? countUpTo(stops, frame) : countUpTo(stops, frame - 1) - 1;
    return stops[index] ?? frame;
  }

  latest(process, frame) {
    return countUpTo(this.processes[process].frames, frame) - 1;
  }

  output(process, frame) {
    return this.texts[this.processes[process].outputs[this.latest(process, frame)]];
  }

  /** The name of a frame's move, if the rule gave it one. */
  action(frame) {
    return this.texts[this.actions[frame]];
  }

  isEnabled(process, frame) {
    return countUpTo(this.processes[process].flips, frame) % 2 === 1;
  }

  movedBetween(process, since, frame) {
    const at = this.processes[process].frames[this.latest(process, frame)];
    return at > since && !this.eventAt.has(at);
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
