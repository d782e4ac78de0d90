// One process: its registers, its copies of its neighbours', and what is on its way to it.
// Each value is a button that asks why it is so.

const MOST_ROWS = 600;
const MOST_CHANGES = 4;
const MOST_SENDERS = 60;
const MOST_ROWS_OF_A_COPY = 12;
const FEW_REGISTERS = 3;

/** Splits "cycles[(1, 2)].runs.left" into the map entry and the rest. */
function splitPath(path) {
  const end = path.lastIndexOf("].") + 1;
  return end ? [path.slice(0, end), path.slice(end + 1)] : ["", path];
}

class Inspector {
  constructor({ graph, story, film, traffic, offenders }, ask) {
    Object.assign(this, { graph, story, film, traffic, offenders, ask });
    for (const text of ["none", ...graph.vertices.map(titled)]) add(byId("process"), "option", {}, text);
  }

  show({ selected: process, frame, colours }) {
    const isThere = process !== null && isOn(this.graph.vertices[process].present, frame);
    byId("process").selectedIndex = process === null ? 0 : process + 1;
    document.body.classList.toggle("inspecting", process !== null);
    byId("values").hidden = !isThere;
    byId("demand").textContent = process === null ? "" : this.demand(process);
    if (!isThere) {
      byId("state").textContent = process === null ? "Choose a process to see its registers."
        : this.film.latest(process, frame) < 0 ? "It has not joined yet." : "It has left.";
      return;
    }
    const { film } = this, goal = film.goal(frame), { now, before, changedAt } = film.registers(process, frame);
    const final = goal === undefined ? now : film.registers(process, goal).now;
    const unsettled = goal === undefined || this.offenders.has(process) ? null : differing(now, final).length;
    byId("state").textContent = this.state(process, frame, changedAt, unsettled);
    const changes = changesBetween(before, now, [this.story.output]);
    byId("changes").textContent = changedAt ? listed(changes, MOST_CHANGES, "\n") || "no register" : "";
    const columns = [
      { title: "was", values: before, frame: changedAt - 1 },
      { title: "now", values: now, frame },
      ...(goal === undefined ? [] : [{ title: "final", values: final, frame: goal }]),
    ];
    refill(byId("registers"), (table) => this.fillRegisters(table, process, columns));
    refill(byId("copies"), (table) => this.fillCopies(table, process, frame, colours.path));
  }

  /** What was expected of a process that the run ends by blaming, or by finding wrong. */
  demand(process) {
    const { story, film } = this, wanted = expectedOf(story, film, process);
    const output = wanted !== null &&
      `Expected ${story.output} = ${wanted}, but the run ends with ${film.output(process, film.last)}.`;
    if (!this.offenders.has(process)) return story.stopsWrong && output || "";
    if (output) return output;
    const hasChanged = film.last > 0 && film.processes[process].frames.at(-1) > film.beforeStep(film.last);
    const change = story.failsInStep && hasChanged && listed(film.changes(process, film.last), MOST_CHANGES);
    return `Expected ${story.demand}.${change ? ` That fails with its change of ${change}.` : ""}`;
  }

  state(process, frame, changedAt, unsettled) {
    const { film } = this, move = number(film.moves[changedAt]), fault = film.eventAt.get(changedAt);
    const thinned = film.stride > 1 ? "by " : "", action = film.action(process, changedAt);
    const change = changedAt === 0 ? "It has not moved yet."
      : fault?.type === "timer" ? `After move ${move}, its timer ran out:`
      : fault ? `${capitalized(fault.name)}, after move ${move}, changed:`
      : film.lied(process, changedAt) ? `Its last lie, after move ${move}, changed:`
      : `Its last move, ${thinned}move ${move}${action ? ` (${action})` : ""}, changed:`;
    const distance = unsettled === null ? ""
      : ` ${unsettled === 1 ? "1 value differs" : `${unsettled || "No"} values differ`} from the final ones.`;
    const suspects = this.traffic.suspected(frame).filter(({ to }) => to === process).map(({ from }) => titled(this.graph.vertices[from]));
    const doubt = suspects.length ? ` It suspects ${listed(suspects, MOST_CHANGES)}.` : "";
    const status = film.isDead(process, frame) ? "Down for good" : film.isEnabled(process, frame) ? "Enabled" : "Not enabled";
    return `${status}.${doubt}${distance} ${change}`;
  }

  /** Adds a value. `frame` is when `process` held it; negative if it never did. */
  addValue(cell, registers, process, frame, path, column) {
    const text = registers.get(path) ?? "–", key = `${column} ${process} ${path}`;
    if (frame < 0) return add(cell, "span", {}, text);
    addButton(cell, text, () => this.ask({ process, frame, path, text }), { class: "value", title: "Why?", "data-key": key });
  }

  /** The register in which an offender is wrong comes first, and else the output. */
  fillRegisters(table, process, columns) {
    const { story, film } = this, [before, now, final = now] = columns.map(({ values }) => values);
    const wanted = this.offenders.has(process) || story.stopsWrong ? expectedOf(story, film, process) : null;
    const blamed = this.offenders.has(process) && story.failsInStep ? differing(before, now) : [];
    const rank = (path) => (blamed.includes(path) ? 0 : isWithin(path, story.output) ? 1 : 2);
    const paths = [...new Set([...final.keys(), ...now.keys(), ...before.keys()])].sort((a, b) => rank(a) - rank(b));
    const titles = ["register", ...columns.map(({ title }) => title), ...(wanted === null ? [] : ["expected"])];
    addHead(table, titles);
    const groups = new Map();
    for (const path of paths.slice(0, MOST_ROWS)) {
      const [group] = splitPath(path);
      groups.set(group, [...(groups.get(group) ?? []), path]);
    }
    for (const [group, members] of groups) {
      const body = add(table, "tbody");
      if (group) addHeading(body, titles.length, group);
      for (const path of members) {
        const isWrong = wanted !== null && path === story.output, differs = (other) => other.get(path) !== now.get(path);
        const marks = classes(group && "inner", differs(before) && "changed", differs(final) && "unsettled", isWrong && "wrong");
        const row = add(body, "tr", { class: marks, "data-path": path });
        add(row, "td", {}, splitPath(path)[1]);
        for (const { title, values, frame } of columns) {
          const cell = add(row, "td", { class: title });
          if (title === "now" || differs(values)) this.addValue(cell, values, process, frame, path, title);
        }
        if (isWrong) add(row, "td", { class: "expected" }, wanted);
      }
    }
    if (paths.length > MOST_ROWS) addHeading(add(table, "tbody"), titles.length, `and ${number(paths.length - MOST_ROWS)} more`);
  }

  /** Of many registers, only those are listed in which a copy or an update differs from the truth. */
  fillCopies(table, process, frame, chosen) {
    const { film, traffic } = this, titles = ["from", "copy", "true", "on its way"];
    const links = traffic.at(frame).filter(({ to, copy }) => to === process && copy !== null);
    if (links.length) addHead(table, titles);
    for (const link of links.slice(0, MOST_SENDERS)) {
      const { from } = link, name = titled(this.graph.vertices[from]), truth = film.registers(from, frame).now;
      const [copy, ...updates] = [link.copy, ...link.unread].map((value) => traffic.registers(from, value));
      const stale = differing(copy, truth), moving = differing(truth, copy, ...updates);
      const paths = truth.size <= FEW_REGISTERS ? new Set([...truth.keys(), ...moving]) : moving.length ? moving : [chosen];
      const body = add(table, "tbody", { "data-name": this.graph.vertices[from].name });
      addHeading(body, titles.length, `${name}: ${stateOf(link, stale.length > 0)}`);
      for (const path of [...paths].filter((each) => truth.has(each) || moving.includes(each)).slice(0, MOST_ROWS_OF_A_COPY)) {
        const row = add(body, "tr", { class: classes("inner", stale.includes(path) && "outdated"), "data-path": path });
        add(row, "td", {}, path);
        this.addValue(add(row, "td"), copy, from, link.copy, path, "copy");
        this.addValue(add(row, "td"), truth, from, frame, path, "true");
        const coming = add(row, "td");
        updates.forEach((update, place) => {
          if (place) coming.append(", ");
          this.addValue(coming, update, from, link.unread[place], path, `update ${place}`);
        });
      }
      if (moving.length > MOST_ROWS_OF_A_COPY) addHeading(body, titles.length, `and ${moving.length - MOST_ROWS_OF_A_COPY} more`);
    }
    if (links.length > MOST_SENDERS) addHeading(add(table, "tbody"), titles.length, `and ${links.length - MOST_SENDERS} more`);
  }
}

function addHead(table, titles) {
  const row = add(add(table, "thead"), "tr");
  for (const title of titles) add(row, "th", {}, title);
}

function addHeading(body, columns, text) {
  add(add(body, "tr", { class: "group" }), "td", { colspan: columns }, text);
}

function stateOf({ unread, more, arrived, hindrances }, isStale) {
  return [
    isStale ? "stale" : "up to date",
    unread.length && `${counted(unread.length + more, "update")} unread${arrived ? ` (${arrived} arrived)` : ""}`,
    ...hindrances.map(({ kind, fault }) => (fault ? `${kind} by fault ${fault}` : kind)),
  ].filter(Boolean).join(", ");
}
