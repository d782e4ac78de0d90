"""Arrows, the choice of colours, and the space-time view."""

import networkx as nx
from playwright.sync_api import expect

import cholla
from cholla.page.orders import orders
from cholla.runtime.model.network import Network
from tests.page.browsing import apart, marked, needs_chromium

pytestmark = needs_chromium

INK, AMBER = [31, 41, 51], [240, 168, 24]


def cells(page, rows):
    """Return the middles of the space-time view's cells, by step and row."""
    box, steps = page.locator("#cells").bounding_box(), int(page.get_attribute("#scrub", "max")) + 1
    width, height = (box["width"] - 76) / steps, box["height"] / rows
    return [
        [{"x": 76 + width * (step + 0.5), "y": height * (row + 0.5)} for row in range(rows)]
        for step in range(steps)
    ]


def colours(page, points):
    read = "({x, y}) => [...canvas.getContext('2d').getImageData(x, y, 1, 1).data].slice(0, 3)"
    return page.eval_on_selector("#cells", f"(canvas, points) => points.map({read})", points)


def test_arrows_show_the_tree_even_if_a_vertex_is_called_none(show):
    page = show(nx.path_graph(["a", "none", "z"]), protocol="bfs", leader="a", start="clean")
    assert marked(page, "arrow") == set()
    page.keyboard.press("End")
    assert marked(page, "arrow") == {"none a", "z none"}
    page.select_option("#pointers", index=0)
    assert marked(page, "arrow") == set()


def test_the_chosen_register_is_written_and_judged_against_the_next_silence(show):
    faults = [cholla.Fault("add-edge", edges=[(0, 3)])]
    page = show("path:n=4", protocol="bfs", leader=0, start="clean", faults=faults)
    page.keyboard.press("]")
    assert marked(page, "unsettled") == set()
    page.keyboard.press("]")
    assert marked(page, "unsettled") == {"3"}
    expect(page.locator("#graph .inside")).to_have_text(["0", "1", "2", "3"])
    page.select_option("#colours", "parent")
    expect(page.locator("#graph .inside")).to_have_text(["none", "0", "1", "2"])
    expect(page.locator("#legend")).to_contain_text("value of parent")


def test_the_token_is_a_diagonal_and_a_click_seeks(show):
    page = show("ring:n=3", protocol="dijkstra-ring", start="clean")
    grid = cells(page, 3)
    for step in range(1, 5):
        column = colours(page, grid[step])
        assert (column.index(INK), column.index(AMBER)) == ((step - 1) % 3, step % 3)
    page.click("#cells", position=grid[5][2])
    expect(page.locator("#position")).to_contain_text("move 5 of")
    expect(page.locator("#process")).to_have_value("2")
    page.click("#closer")
    expect(page.locator("#window")).to_be_visible()


def test_a_lie_follows_its_fault_and_is_no_move(show):
    page = show("path:n=3", protocol="bfs", faults=[cholla.Fault("byzantine", duration=20)])
    page.keyboard.press("]")
    page.keyboard.press("ArrowRight")
    expect(page.locator("#moment")).to_contain_text("Fault 1: byzantine hit")
    victims = marked(page, "victim")
    for _ in range(20):
        page.keyboard.press("ArrowRight")
        if marked(page, "liar"):
            break
    assert (marked(page, "liar"), marked(page, "mover")) == (victims, set())


def test_rows_go_round_a_ring_or_away_from_the_victims():
    ring, fault = nx.cycle_graph([0, 2, 1, 3]), ("fault 1", [3])
    network = Network.from_graph(ring)
    assert orders(network, network, [fault])[0]["rows"] == [0, 2, 1, 3]
    network = Network.from_graph(nx.star_graph(3))
    first = orders(network, network, [fault])[0]
    assert (first["rows"], first["hops"]) == ([2, 0, 1, 3], [0, 1, 2, 2])


def test_a_loop_on_links_shows_its_stale_copies_and_plays_round(show):
    found = apart(cholla.check, "dijkstra-ring", "ring:n=3", params={"K": 3}, in_flight=1)
    page = show(found.counterexample.scenario)
    expect(page.locator("#moment")).to_contain_text("The loop closes: back to the start")
    page.keyboard.press("Home")
    expect(page.locator("#moment")).to_contain_text("The loop begins here")
    assert len(marked(page, "stale")) == len(found.counterexample.scenario.links)
    page.keyboard.press("ArrowRight")
    expect(page.locator("#staleness")).to_contain_text("is stale: it has not seen x")
    page.keyboard.press("End")
    page.keyboard.press("ArrowLeft")
    page.click("#play")
    for move in (9, 1):
        page.wait_for_function(f"() => position.textContent.startsWith('move {move} of 9')")
