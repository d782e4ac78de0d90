// The answer to a click on a value: its chain of causes, each of which leads to its frame.

const MOST_CAUSES = 200;
const FIRST_CAUSES = 3;

function explain({ graph, story, film }, question, causes, chain, visit) {
  const { process, frame, path, text } = question, { name } = graph.vertices[process];
  const when = frame ? `after move ${number(film.moves[frame])}` : "at the start";
  byId("question").textContent = `Why ${name} has ${path} = ${clipped(text, 40)} ${when}`;
  refill(byId("chain"), (list) => {
    const skipped = Math.max(chain.length - MOST_CAUSES, 0);
    chain.forEach((cause, place) => {
      if (place === FIRST_CAUSES && skipped) add(list, "li", {}, `… ${counted(skipped, "more cause")} …`);
      if (place >= FIRST_CAUSES && place < FIRST_CAUSES + skipped) return;
      addButton(add(list, "li"), causes.inWords(cause), () => visit(cause));
    });
    if (chain.length) return;
    const reason = causes ? "The page does not hold the causes of this value." : "The page holds no causes for this run.";
    add(list, "li", {}, `${reason} To explain a value at the end of the run, add --why VERTEX.REGISTER to: ${story.command}`);
  });
  byId("why").hidden = false;
  byId("why").scrollIntoView({ block: "nearest" });
}
