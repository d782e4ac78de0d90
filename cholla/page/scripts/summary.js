// What the page says of the run as a whole: the verdict, whom to look at, the report and the command.

const MOST_OFFERED = 60;

function summarize({ graph, story, film, offenders }, select) {
  byId("verdict").className = story.verdict;
  for (const id of ["verdict", "headline", "setting"]) byId(id).textContent = story[id];
  for (const word of story.command.split(/(?<= )/)) add(byId("command"), "span", {}, word);
  byId("scenario").href = URL.createObjectURL(new Blob([story.scenario], { type: "text/plain" }));
  const leftOut = [
    film.stride > 1 && `The run is long, so it is thinned: a frame holds up to ${number(film.stride)} moves.`,
    film.hasCopies && !film.links && "Copies and updates are left out, since there are too many.",
  ];
  for (const note of [...leftOut.filter(Boolean), ...story.notes]) add(byId("notes"), "li", {}, note);
  for (const [heading, text] of story.report) {
    add(byId("report"), "dt", {}, heading);
    add(byId("report"), "dd", {}, text);
  }
  byId("violation").hidden = !story.named.length && !story.details.length;
  byId("evidence").textContent = story.details.join("\n");
  for (const process of story.named.slice(0, MOST_OFFERED)) {
    const wanted = expectedOf(story, film, process), name = titled(graph.vertices[process]);
    const advice = story.isSet ? (wanted === "true" ? "in" : "out") : wanted;
    addButton(byId("named"), wanted === null ? name : `${name}: expected ${advice}`, () => select(process),
      { class: classes(offenders.has(process) && "offender") });
  }
  if (story.named.length > MOST_OFFERED) add(byId("named"), "span", {}, `and ${number(story.named.length - MOST_OFFERED)} more`);
}

/** The output that a process should have ended with; null if it did, or if that is not known. */
function expectedOf(story, film, process) {
  const wanted = story.expected[process] ?? null;
  return wanted === film.output(process, film.last) ? null : wanted;
}
