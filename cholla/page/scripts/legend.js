// What the marks on the network mean. Only those that the run can show are listed.

function drawLegend({ graph, film, colours, pointers }) {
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
  byId("key-shade").textContent = colours.isSet ? `shaded: ${colours.path}` : `darker: greater ${colours.path}`;
  byId("legend").replaceChildren();
  if (colours.isSet) vertex("member", colours.path);
  else {
    const value = colours.used.find((value) => colours.text(value).length < 3);
    const sample = vertex("sample", `value of ${colours.path}`);
    sample.style.setProperty("--shade", colours.shade(value));
    add(sample, "text", {}, value === undefined ? "…" : colours.text(value));
  }
  if (colours.settles) vertex("unsettled", "not final");
  if (pointers) add(entry(pointers.path), "path", { class: "arrow", d: arrowOutline(-36, 36) });
  vertex("enabled", "enabled");
  vertex("mover", "just moved");
  if (Object.keys(film.stale).length) add(entry("stale copy"), "path", { class: "stale", d: "M-40 0L40 0" });
  if (film.events.some((event) => event.type === "fault")) vertex("victim", "hit by a fault");
  if (Object.keys(film.liars).length) vertex("liar", "just lied");
  if (!graph.edges.every(isSteady)) vertex("absent", "not in the graph now");
  if (graph.offenders.length) vertex("offender", "offending");
  if (graph.leader !== null) vertex("leader", "leader");
}
