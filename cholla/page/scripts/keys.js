// The keyboard. A control that has the focus keeps the keys that it has a use for.

function isForTheControl({ target, key }) {
  if (target.matches("select")) return key !== "Escape";
  if (target.matches("[type=range]")) return /^(Arrow|Page|Home|End)/.test(key);
  return target.matches("button, input, summary, a") && [" ", "Enter"].includes(key);
}

/** ← and → step, unless the graph is zoomed and has the focus. Then all four arrows pan. */
function listenToKeys(player) {
  const { camera } = player.view;
  const step = (direction) => (event) => player.step(direction, event.shiftKey || player.isByRound);
  const zoom = (factor) => () => {
    camera.zoom(factor);
    byId("graph").focus({ preventScroll: true });
  };
  const keys = {
    " ": () => player.toggle(), Home: () => player.seek(0), End: () => player.seek(player.film.last),
    ArrowLeft: step(-1), ",": step(-1), "<": step(-1), ArrowRight: step(1), ".": step(1), ">": step(1),
    "[": () => player.toEvent(-1), "]": () => player.toEvent(1), Escape: () => player.dismiss(),
    "+": zoom(1.5), "=": zoom(1.5), "-": zoom(1 / 1.5), 0: () => camera.fit(),
  };
  const panning = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
  document.addEventListener("keydown", (event) => {
    // Ctrl and Alt together are AltGr, with which some keyboards type [ and ].
    if (event.metaKey || event.ctrlKey !== event.altKey || isForTheControl(event)) return;
    const way = camera.isZoomed && byId("stage").contains(event.target) && panning[event.key];
    if (!way && !keys[event.key]) return;
    event.preventDefault();
    if (way) camera.pan(...way); else keys[event.key](event);
  });
}
