// Questions about the recorded run. Nothing here touches the document.

const ABSENT = -1;

/** How many entries of a sorted list are at most `value`. */
function countUpTo(sorted, value, key = (entry) => entry) {
  let low = 0, high = sorted.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (key(sorted[middle]) <= value) low = middle + 1; else high = middle;
  }
  return low;
}

/** Whether something that appears and vanishes at the frames `flips` is there. */
const isOn = (flips, frame) => countUpTo(flips, frame) % 2 === 1;
const isAlwaysOn = (flips) => flips.length === 1 && flips[0] === 0;

/** Whether a path such as "cycles[3].size" lies in the register of this name. */
const isWithin = (path, name) => path.startsWith(name) && ["", ".", "["].includes(path.charAt(name.length));

/** The paths whose values are not the same in all these registers. */
function differing(...registers) {
  const paths = new Set(registers.flatMap((each) => [...each.keys()]));
  return [...paths].filter((path) => registers.some((each) => each.get(path) !== registers[0].get(path)));
}

/** Each difference in words, as in "dist 3 → 2". Those in the registers `first` come first. */
function changesBetween(before, after, first = []) {
  const rank = (path) => (first.some((name) => isWithin(path, name)) ? 0 : 1);
  return differing(before, after).sort((a, b) => rank(a) - rank(b))
    .map((path) => `${path} ${before.get(path) ?? "absent"} → ${after.get(path) ?? "absent"}`);
}

class Film {
  constructor(data, story) {
    Object.assign(this, data);
    this.last = this.moves.length - 1;
    this.eventAt = new Map(this.events.map((event) => [event.frame, event]));
    this.milestones = this.events.filter(({ type }) => type !== "timer");
    this.eventFrames = [0, ...this.milestones.map(({ frame }) => frame), this.last];
    this.faults = this.events.filter((event) => event.victims);
    this.midstep = new Set(this.midstep);
    this.silences = this.events.filter((event) => event.type === "silence").map((event) => event.frame);
    // The frames whose values are final. A run that was cut off, or that never stops, has none at its end.
    this.goals = story.silent ? [...this.silences, ...(story.stopsWrong ? [this.last] : [])] : [];
    // The frame that the last one equals, if the run ends in a cycle.
    this.loop = story.loopsAfter === null ? null : countUpTo(this.moves, story.loopsAfter) - 1;
    this.failsInStep = story.failsInStep && this.last > 0 && !this.eventAt.has(this.last);
    // The last frame of each column. Thinned frames hide most ends of steps, but not those of rounds.
    this.steps = [...this.moves.keys()].filter((frame) =>
      !(this.isLockstep && this.midstep.has(frame)) || this.rounds[frame] !== this.rounds[frame + 1]);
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

  /** The last frame before the step that this frame is a part of. */
  beforeStep(frame) {
    while (this.midstep.has(frame - 1)) frame--;
    return frame - 1;
  }

  /** The frame whose values are the final ones for this frame, if there is one. */
  goal(frame) {
    return this.goals[countUpTo(this.goals, frame - 1)];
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

  isDead(process, frame) {
    return isOn(this.dead[process] ?? [], frame);
  }

  isEnabled(process, frame) {
    return isOn(this.processes[process].flips, frame);
  }

  /** What a process last did after the frame `since`: "mover", "liar", or nothing. */
  deed(process, since, frame) {
    const at = this.processes[process].frames[this.latest(process, frame)];
    return at > since && !this.eventAt.has(at) && (this.lied(process, at) ? "liar" : "mover");
  }

  /** The victims of the fault in this frame, and the marked ones of those since the last silence. */
  victims(frame) {
    const since = this.silences[countUpTo(this.silences, frame) - 1] ?? 0;
    const upTo = (end) => countUpTo(this.faults, end, (fault) => fault.frame);
    return new Set(this.faults.slice(upTo(since), upTo(frame))
      .flatMap((fault) => (fault.marked || (fault.frame === frame && !fault.everyone) ? fault.victims : [])));
  }

  /** Applies a difference, which is a flat list of paths and values, to registers by path. */
  apply(registers, difference) {
    for (let i = 0; i < difference.length; i += 2) {
      const path = this.texts[difference[i]];
      if (difference[i + 1] === ABSENT) registers.delete(path); else registers.set(path, this.texts[difference[i + 1]]);
    }
    return registers;
  }

  /** A process's registers at a frame, and before its latest change, each by path. */
  registers(process, frame) {
    const history = this.processes[process], latest = this.latest(process, frame);
    const now = new Map();
    let before = new Map();
    for (let entry = 0; entry <= latest; entry++) {
      this.apply(now, history.skipped[entry]);
      if (entry === latest) before = new Map(now);
      this.apply(now, history.changes[entry]);
    }
    return { now, before, changedAt: history.frames[latest] };
  }

  /** What a process's latest change altered, in words. */
  changes(process, frame, first) {
    const { before, now } = this.registers(process, frame);
    return changesBetween(before, now, first);
  }

  /** The frame at which the value at a path, or anything in it, last changed. */
  changedAt(process, frame, path) {
    const { frames, changes, skipped } = this.processes[process];
    const touches = (difference) => difference.some((text, i) => i % 2 === 0 && isWithin(this.texts[text], path));
    let entry = this.latest(process, frame);
    while (entry > 0 && !touches(changes[entry]) && !touches(skipped[entry])) entry--;
    return frames[entry];
  }
}
