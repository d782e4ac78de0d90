// What the marks on the network mean. Only those that the run can show are listed.

function drawLegend({ graph, film, offenders, colours, pointers }) {
  const entry = (text) => {
    const item = add(byId("legend"), "li"), svg = add(item, "svg", { viewBox: "-42 -42 84 84" });
    add(item, "span", {}, text);
    return svg;
  };
  const vertex = (state, text) => {
    const group = add(entry(text), "g", { class: state });
    addShapes(group, state === "leader");
    return group;
  };
  const shape = (text, style, d = "M-40 0H40") => add(entry(text), "path", { class: style, d });
  byId("key-shade").textContent = colours.isSet ? `shaded: ${colours.path}` : `${themed("greater")}: greater ${colours.path}`;
  byId("legend").replaceChildren();
  if (colours.isSet) vertex("member", colours.path);
  else {
    const value = colours.used.find((value) => colours.text(value).length < 3);
    const sample = vertex("sample", `value of ${colours.path}`);
    sample.style.setProperty("--shade", colours.shade(value));
    add(sample, "text", {}, value === undefined ? "…" : colours.text(value));
  }
  if (film.goals.length) vertex("unsettled", "not final");
  if (pointers) shape(pointers.path, "arrow", arrowOutline(-36, 36));
  vertex("enabled", "enabled");
  vertex("mover", "just moved");
  if (film.links) {
    shape("update", "update", TAG).setAttribute("transform", "scale(2)");
    shape("arrived", "update arrived", TAG).setAttribute("transform", "scale(2)");
  }
  if (film.links?.some((states) => states.some((state) => unfolded(state).lost))) shape("lost", "lost", cross(0, 0, 20));
  if (Object.keys(film.stale).length) shape("stale copy", "stale");
  const hindrances = new Set(film.hindrances.map(({ kind }) => kind));
  if (hindrances.delete(HELD)) shape("held link", "held", "M-9 -26V26M9 -26V26");
  if (hindrances.delete(SUSPECTED)) addDoubt(add(entry("suspicion"), "g", { class: "suspicion", transform: "scale(2.2)" }));
  if (hindrances.size) shape(`link with ${[...hindrances].join(", ")}`, "faulty");
  if (film.faults.some((fault) => !fault.everyone)) vertex("victim", "hit by a fault");
  if (Object.keys(film.liars).length) vertex("liar", "just lied");
  if (!graph.vertices.every(({ present }) => isAlwaysOn(present))) vertex("absent", "absent process");
  if (Object.keys(film.dead).length) vertex("dead", "down for good");
  if (!graph.edges.every(isSteady)) shape("absent edge", "edges absent");
  if (offenders.size) vertex("offender", "offending");
  if (graph.leader !== null) vertex("leader", "leader");
}
