// One process's registers: what its last change altered, and what is not final yet.

const MOST_ROWS = 600;
const MOST_CHANGES = 4;

/** Splits "cycles[(1, 2)].runs.left" into the map entry and the rest. */
function splitPath(path) {
  const end = path.lastIndexOf("].") + 1;
  return end ? [path.slice(0, end), path.slice(end + 1)] : ["", path];
}

function describeState(film, process, frame, changedAt, unsettled) {
  const move = number(film.moves[changedAt]), fault = film.eventAt.get(changedAt);
  const thinned = film.stride > 1 ? "by " : "", action = film.action(process, changedAt);
  const change = changedAt === 0 ? "It has not moved yet."
    : fault ? `The fault after move ${move} changed:`
    : film.lied(process, changedAt) ? `Its last lie, after move ${move}, changed:`
    : `Its last move, ${thinned}move ${move}${action ? ` (${action})` : ""}, changed:`;
  const distance = unsettled === 1 ? "1 value differs" : `${unsettled || "No"} values differ`;
  const enabled = film.isEnabled(process, frame) ? "Enabled" : "Not enabled";
  return `${enabled}. ${distance} from the final ones. ${change}`;
}

function inspect({ graph, film, selected: process, frame }) {
  const table = byId("registers"), body = table.tBodies[0];
  table.hidden = byId("changes").hidden = process === null;
  byId("state").textContent = "Click a process to see its registers.";
  if (process === null) return;
  const { now, before, changedAt } = film.registers(process, frame);
  if (!isOn(graph.vertices[process].present, frame)) {
    table.hidden = byId("changes").hidden = true;
    byId("state").textContent = changedAt === undefined ? "It has not joined yet." : "It has left.";
    return;
  }
  const final = film.registers(process, film.goal(frame)).now;
  const paths = [...new Set([...final.keys(), ...now.keys(), ...before.keys()])];
  const groups = new Map([["", []]]);
  for (const path of paths.slice(0, MOST_ROWS)) {
    const [group] = splitPath(path);
    groups.set(group, [...(groups.get(group) ?? []), path]);
  }
  body.replaceChildren();
  for (const [group, members] of groups) {
    if (group) add(add(body, "tr", { class: "group" }), "td", { colspan: 4 }, group);
    for (const path of members) {
      const [was, is, willBe] = [before, now, final].map((values) => values.get(path) ?? "–");
      const classes = [group && "inner", was !== is && "changed", is !== willBe && "unsettled"];
      const row = add(body, "tr", { class: classes.filter(Boolean).join(" "), "data-path": path });
      for (const text of [splitPath(path)[1], was === is ? "" : was, is, is === willBe ? "" : willBe]) {
        add(row, "td", {}, text);
      }
    }
  }
  if (paths.length > MOST_ROWS) add(add(body, "tr"), "td", {}, `and ${paths.length - MOST_ROWS} more`);
  const unsettled = paths.filter((path) => now.get(path) !== final.get(path)).length;
  byId("state").textContent = describeState(film, process, frame, changedAt, unsettled);
  const changes = paths.filter((path) => before.get(path) !== now.get(path))
    .map((path) => `${path} ${before.get(path) ?? "–"} → ${now.get(path) ?? "–"}`);
  const rest = changes.length > MOST_CHANGES ? [`and ${changes.length - MOST_CHANGES} more, in green below`] : [];
  byId("changes").textContent = [...changes.slice(0, MOST_CHANGES), ...rest].join("\n") || (changedAt ? "no register" : "");
}
